#include "daemon/data/download/downloads.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "dns/policy/list_file.hpp"

namespace graftd::daemon {
namespace {

constexpr Duration first_retry = std::chrono::seconds{2};  // at boot the network may be only just behind
constexpr Duration longest_retry = std::chrono::hours{1};

// A download's fingerprint has the body, then the URL's checksum, and then the two validators as paths.
enum FingerprintPart : std::uint8_t { of_body, of_url, of_etag, of_last_modified, parts_of_download };

dns::Fingerprint::File url_as_file(const std::string& url) {
    dns::Fingerprint::File file{"its URL"};
    file.add(dns::as_bytes(url));
    return file;
}

struct HeldDownload {
    dns::Fingerprint fingerprint;
    std::int64_t unix_time = 0;
    std::uint64_t rules = 0;
};

std::optional<HeldDownload> held_download(const Dataset<ListKind>& list, const std::string& url) {
    const auto time = list.downloaded_at();
    const auto& files = list.file().files;
    if (!time || files.size() != parts_of_download || files[of_url] != url_as_file(url)) return std::nullopt;
    const auto served = list.served();
    return HeldDownload{list.file(), *time, served ? served->counts.rules : 0};
}

bool is_same_source(const config::BlocklistSettings& one, const config::BlocklistSettings& other) {
    return one.url == other.url && one.ca_file == other.ca_file && one.refresh == other.refresh;
}

// It has no name by the time that anything is written to it.
dns::OrCause<Descriptor> open_draft(const std::filesystem::path& path) {
    Descriptor file{::open(path.c_str(), O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, S_IRUSR | S_IWUSR)};
    if (!file) return std::unexpected("it cannot be stored: " + last_error().message());
    ::unlink(path.c_str());
    return file;
}

// Nobody watches a download, so what would pass with a warning in a file is refused.
dns::OrCause<Parsed<dns::StagedList>> read_download(int file, const config::BlocklistSettings& settings,
                                                    const trie::Group& group, dns::Fingerprint& fingerprint) {
    ::lseek(file, 0, SEEK_SET);
    dns::Input input = dns::descriptor_input("the download of " + settings.name, file);
    input.read = fingerprint.watch("its download", std::move(input.read));
    auto parsed = ListKind::parsed(dns::read_list(std::move(input), settings.name, settings.action, group));
    if (!parsed) return std::unexpected(to_text(parsed.error()));
    const dns::ListCounts& counts = parsed->staged.summary.counts;
    if (counts.rules == 0) return std::unexpected("it has no rules");
    if (counts.unusable >= counts.used && counts.rules < 100)
        return std::unexpected("half of its lines or more are unusable, as those of an error page are");
    return std::move(*parsed);
}

dns::OrCause<> check_shrinkage(std::uint64_t before, std::uint64_t after) {
    constexpr std::uint64_t most_shrinkage = 10;
    if (after * most_shrinkage >= before) return {};
    return std::unexpected(fmt::format(
        "it has shrunk from {} rules to {}; if that is right, use 'graftctl blocklist refresh --force'",
        before, after));
}

}  // namespace

Downloads::Downloads(Catalog& catalog, const dns::Clock& clock, const std::filesystem::path& state_folder,
                     HostLookup look_up)
    : catalog_{catalog}, clock_{clock}, draft_{state_folder / "download"}, look_up_{std::move(look_up)} {}

void Downloads::cancel() noexcept {
    const std::scoped_lock lock{mutex_};
    is_stopping_ = true;
    is_given_up_ = true;
}

void Downloads::stop() {
    cancel();
    thread_.stop();
}

// Up to a tenth more, so that a fleet does not come all at once.
Duration Downloads::with_jitter(Duration time) {
    return time + Duration{std::uniform_int_distribution<Duration::rep>{0, time.count() / 10}(random_)};
}

void Downloads::configure(std::span<const config::BlocklistSettings> lists) {
    std::map<std::string, Subscribed> next;
    for (const config::BlocklistSettings& settings : lists) {
        if (!settings.is_downloaded()) continue;
        const auto held = catalog_.lists.with(
            settings.name, [&](const auto& list) { return held_download(list, settings.url); });
        next[settings.name] = {
            settings, {settings.name, settings.action, held ? std::optional{held->unix_time} : std::nullopt}};
    }
    const std::scoped_lock lock{mutex_};
    for (auto& [name, list] : next) {
        list.status.next_try = steady_now();
        const auto old = lists_.find(name);
        const bool is_known = old != lists_.end() && is_same_source(old->second.settings, list.settings);
        if (is_known) {
            list.failures = old->second.failures;
            list.status.error = old->second.status.error;
        }
        // A time in the future says nothing of the copy's age.
        const std::chrono::seconds age{clock_.unix_time() - list.status.last_success.value_or(0)};
        if (list.status.last_success && list.failures == 0 && age.count() >= 0 && age < list.settings.refresh)
            list.status.next_try += with_jitter(list.settings.refresh - age);
    }
    if (under_way_) {
        const auto kept = next.find(under_way_->name);
        if (kept == next.end() || !is_same_source(kept->second.settings, *under_way_)) is_given_up_ = true;
    }
    lists_ = std::move(next);
    thread_.loop().post([this] { take_turn(); });
}

void Downloads::take_turn() {
    std::string due;
    {
        const std::scoped_lock lock{mutex_};
        const auto first = std::ranges::min_element(
            lists_, {}, [](const auto& named) { return named.second.status.next_try; });
        if (first == lists_.end() || is_stopping_) return;
        const Duration wait = first->second.status.next_try - steady_now();
        next_turn_.start(std::max(wait, Duration::zero()));
        if (wait > Duration::zero()) return;
        due = first->first;
    }
    std::ignore = update(due, false);
}

DataResult<bool> Downloads::refresh(const std::string& list, bool may_shrink) {
    return thread_.call([&] {
        next_turn_.start(Duration::zero());
        return update(list, may_shrink);
    });
}

DataResult<bool> Downloads::update(const std::string& list, bool may_shrink) {
    std::unique_lock lock{mutex_};
    if (!lists_.contains(list))
        return refusal(DataError::Kind::absent, "there is no blocklist " + list + " with a URL");
    const config::BlocklistSettings settings = lists_.at(list).settings;
    under_way_ = settings;
    is_given_up_ = is_stopping_.load();
    lock.unlock();

    dns::OrCause<bool> outcome;
    try {
        outcome = download(settings, may_shrink);
    } catch (const std::exception& failure) {
        outcome = std::unexpected(failure.what());
    }
    release_free_memory();

    lock.lock();
    under_way_.reset();
    const auto found = lists_.find(list);
    if (is_given_up_ || found == lists_.end() || found->second.settings.action != settings.action)
        return refusal(DataError::Kind::conflict, "the download was given up for a reload or a stop");
    auto& [its_settings, status, failures] = found->second;
    const std::string before = std::exchange(status.error, outcome ? "" : dns::printable(outcome.error()));
    if (outcome) {
        if (std::exchange(failures, 0) > 0) log::info("blocklist {} can be downloaded again", list);
        status.last_success = clock_.unix_time();
        status.next_try = steady_now() + with_jitter(settings.refresh);
        return *outcome;
    }
    constexpr unsigned most_doublings = 16;
    const Duration retry = first_retry * (1 << std::min(failures++, most_doublings));
    status.next_try =
        steady_now() + with_jitter(std::min<Duration>({retry, longest_retry, settings.refresh}));
    const std::string message = fmt::format("blocklist {} was not downloaded: {}", list, status.error);
    if (status.error != before) log::warning("{}; it stays as it is", message);
    return refusal(DataError::Kind::conflict, message);
}

dns::OrCause<bool> Downloads::download(const config::BlocklistSettings& settings, bool may_shrink) {
    const auto held = catalog_.lists.with(
        settings.name, [&](const auto& list) { return held_download(list, settings.url); });
    const auto file = open_draft(draft_);
    if (!file) return std::unexpected(file.error());
    const Validators known = held ? Validators{held->fingerprint.files[of_etag].path,
                                               held->fingerprint.files[of_last_modified].path}
                                  : Validators{};
    const auto fresh =
        HttpGet{settings.url, settings.ca_file, known, look_up_, is_given_up_}.into(file->get());
    if (!fresh) return std::unexpected(fresh.error());

    dns::Fingerprint fingerprint;
    std::optional<Parsed<dns::StagedList>> parsed;
    if (*fresh) {
        const auto turn = catalog_.turn_to_load(::lseek(file->get(), 0, SEEK_END));
        auto read = read_download(file->get(), settings, catalog_.lists.group(), fingerprint);
        if (!read) return std::unexpected(std::move(read.error()));
        if (auto checked =
                check_shrinkage(held && !may_shrink ? held->rules : 0, read->staged.summary.counts.rules);
            !checked)
            return std::unexpected(std::move(checked.error()));
        fingerprint.files.insert(fingerprint.files.end(),
                                 {url_as_file(settings.url), {(*fresh)->etag}, {(*fresh)->last_modified}});
        if (!held || !fingerprint.has_content_of(held->fingerprint)) parsed = std::move(*read);
    } else {
        fingerprint = held.value().fingerprint;
    }
    return catalog_.lists.with(settings.name, [&](Dataset<ListKind>& list) -> dns::OrCause<bool> {
        const auto& present = list.settings();
        const bool has_changed = parsed.has_value();
        if (!present || present->url != settings.url || present->action != settings.action ||
            (!has_changed && !held_download(list, settings.url)))
            return std::unexpected("its settings have changed meanwhile");
        Warnings warnings;
        list.take_download(std::move(parsed), std::move(fingerprint), warnings);
        for (const std::string& warning : warnings) log::warning("{}", warning);
        return has_changed;
    });
}

std::vector<DownloadStatus> Downloads::statuses() const {
    const std::scoped_lock lock{mutex_};
    std::vector<DownloadStatus> all;
    all.reserve(lists_.size());
    for (const auto& [name, list] : lists_) all.push_back(list.status);
    return all;
}

}  // namespace graftd::daemon
