#include "dns/dnssec/missing_domains.hpp"

#include <algorithm>

#include "dns/store/field_reader.hpp"

namespace graftd::dns {
namespace {

constexpr StateFormat missing_domains_format{"missing", 1};

}  // namespace

std::vector<Name> MissingDomains::copy() const {
    const rcu::ReadGuard guard;
    return domains_.get(guard);
}

bool MissingDomains::contains(NameView domain) const noexcept {
    const rcu::ReadGuard guard;
    return std::ranges::count(domains_.get(guard), domain, &Name::view) > 0;
}

bool MissingDomains::set(NameView domain, bool is_missing) {
    if (contains(domain) == is_missing) return false;
    std::vector<Name> domains = copy();
    if (is_missing) {
        domains.emplace_back(domain);
    } else {
        std::erase(domains, Name{domain});
    }
    domains_.publish(std::move(domains));
    return true;
}

Stored<void> MissingDomains::save(const std::filesystem::path& path) const {
    StateWriter file{path, missing_domains_format};
    for (const Name& domain : copy()) file.write(domain.wire());
    return file.commit();
}

Stored<void> MissingDomains::load(const std::filesystem::path& path) {
    auto file = StateReader::open(path, missing_domains_format);
    if (!file) return std::unexpected(file.error());
    for (std::vector<Name> domains;;) {
        const auto block = file->next();
        if (!block) return std::unexpected(block.error());
        if (block->empty()) {
            domains_.publish(std::move(domains));
            return {};
        }
        FieldReader fields{*block};
        domains.emplace_back(fields.name());
        if (!fields.ok() || domains.back().label_count() != 1) return file->damaged("a block is malformed");
    }
}

}  // namespace graftd::dns
