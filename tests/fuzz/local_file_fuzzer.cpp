// Reads any bytes as a hosts file, a lease file and a resolv.conf. Every message must be printable, every
// name that was read be served, and no lease have a name that a stranger must not get.
#include <algorithm>
#include <cstdlib>

#include "dns/local/local_names.hpp"
#include "dns/local/resolv_conf.hpp"
#include "dns/local/words.hpp"

namespace {

using namespace graftd::dns;

void require(bool holds) {
    if (!holds) std::abort();
}

template <typename Content>
Content content_of(std::expected<Content, TextError> read) {
    if (read) return std::move(*read);
    require(!read.error().cause.empty() && printable(read.error().cause) == read.error().cause);
    return {};
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const std::string_view text = as_text({data, size});
    const std::vector<Host> hosts = content_of(read_hosts(memory_input("input", text)));
    const Leases leases = content_of(read_leases(memory_input("input", text))).leases;
    require(content_of(read_name_servers(memory_input("input", text))).size() <= max_resolv_conf_servers);

    const LocalNames names{{.domain = Name::parse("lan").value(), .hosts = {hosts}, .leases = leases}, 0};
    for (const Host& host : hosts) require(names.find(NameKey{host.name}) != nullptr);
    for (const auto& [address, lease] : leases) {
        require(std::ranges::all_of(lease.label, is_letter_digit_or_hyphen));
        require(lease.label != "wpad" && lease.label != "isatap");
        if (lease.label.empty() || lease.ends <= 0) continue;
        require(names.find(NameKey{Name::parse(lease.label + ".lan").value()}) != nullptr);
    }
    return 0;
}
