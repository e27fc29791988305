#include "daemon/data/overrules.hpp"

#include "daemon/system/log.hpp"

namespace graftd::daemon {

void Overrules::start() {
    if (const auto loaded = rules(); !loaded) log::warning("{}", loaded.error().text);
}

// A file that cannot be read is never written over.
DataResult<dns::OwnRules> Overrules::copy() {
    if (rules_) return *rules_;
    auto loaded = dns::OwnRules::load(path_);
    if (!loaded)
        return refusal(DataError::Kind::storage,
                       loaded.error().text + "; to do without the rules of graftctl, remove that file");
    writer_.call([&] { shared_.blocklists.set_own_rules(*loaded); });
    return rules_.emplace(std::move(*loaded));
}

DataResult<> Overrules::replace(dns::OwnRules next) {
    if (const auto saved = next.save(path_); !saved)
        return refusal(DataError::Kind::storage, saved.error().text);
    rules_.reset();  // should the writer not be reached, the next call reads the file
    writer_.call([&] { shared_.blocklists.set_own_rules(next); });
    rules_ = std::move(next);
    return {};
}

DataResult<> Overrules::set(const dns::OwnRule& rule) {
    const std::scoped_lock lock{mutex_};
    auto next = copy();
    if (!next) return std::unexpected(std::move(next.error()));
    next->set(rule);
    if (next->size() <= dns::OwnRules::max_rules) return replace(std::move(*next));
    return refusal(DataError::Kind::conflict, fmt::format("there are {} rules already; more belong in a list",
                                                          dns::OwnRules::max_rules));
}

DataResult<> Overrules::remove(dns::NameView name, const std::string& view) {
    const std::scoped_lock lock{mutex_};
    auto next = copy();
    if (!next) return std::unexpected(std::move(next.error()));
    if (next->remove(name, view)) return replace(std::move(*next));
    return refusal(DataError::Kind::absent,
                   fmt::format("graftctl has no rule for {}{}{}; 'graftctl allow' overrules a list",
                               to_text(name), view.empty() ? "" : " in view ", view));
}

DataResult<std::vector<dns::OwnRule>> Overrules::rules() {
    const std::scoped_lock lock{mutex_};
    const auto present = copy();
    if (!present) return std::unexpected(present.error());
    return present->all();
}

// On the writer, so that the view cannot go meanwhile.
DataResult<> Overrules::pause(Duration time, const std::string& view) {
    return writer_.call([&]() -> DataResult<> {
        const std::optional<dns::ViewId> id = shared_.id_of(view);
        if (!id) return refusal(DataError::Kind::absent, "there is no view " + view);
        shared_.blocklists.pause(*id, time == Duration::zero() ? Instant{} : shared_.clock.now() + time);
        return {};
    });
}

}  // namespace graftd::daemon
