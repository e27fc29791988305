#include "daemon/data/local_data.hpp"

#include <algorithm>

#include "daemon/system/log.hpp"
#include "dns/local/local_record.hpp"

namespace graftd::daemon {

LocalData::LocalData(dns::Shared& shared, WriterThread& writer, const std::filesystem::path& state_folder)
    : shared_{shared}, writer_{writer}, stored_path_{state_folder / "records"} {}

void LocalData::start(const config::LocalSettings& settings) {
    LocalFiles files{settings};
    if (const auto loaded = load_stored(); !loaded) log::warning("{}", loaded.error().text);
    thread_.start();
    configure(settings, std::move(files));
}

Warnings LocalData::configure(const config::LocalSettings& settings, LocalFiles files) {
    Warnings warnings = files.warnings();
    for (const std::string& warning : warnings) log::warning("{}", warning);
    thread_.call([&] {
        files.inherit(files_);
        settings_ = settings;
        files_ = std::move(files);
        std::ignore = load_stored();  // a damaged file may have been restored
        valid_until_ = 0;
        poll();
    });
    return warnings;
}

// A file that cannot be read is never written over.
DataResult<> LocalData::load_stored() {
    if (has_loaded_stored_) return {};
    auto loaded = dns::load_local_records(stored_path_);
    if (!loaded) {
        return refusal(DataError::Kind::storage,
                       loaded.error().text + "; to do without the records of graftctl, remove that file");
    }
    stored_ = std::move(*loaded);
    has_loaded_stored_ = true;
    if (!stored_.empty()) publish(build(stored_));
    return {};
}

DataResult<> LocalData::replace_stored(std::vector<dns::Record> records) {
    Version version = build(records);
    if (const auto saved = dns::save_local_records(stored_path_, records); !saved)
        return refusal(DataError::Kind::storage, saved.error().text);
    stored_ = std::move(records);
    publish(std::move(version));
    return {};
}

DataResult<> LocalData::add(const dns::Record& record) {
    return thread_.call([&]() -> DataResult<> {
        if (auto loaded = load_stored(); !loaded) return loaded;
        const auto completed = [&](dns::Record each) {
            if (settings_.domain && each.owner.label_count() == 1 && !each.owner.is_wildcard())
                each.owner =
                    dns::prepend_label(each.owner.first_label(), *settings_.domain).value_or(each.owner);
            return each;
        };
        const auto conflicts = [&](const dns::Record& other) {
            return are_in_conflict(completed(record), completed(other));
        };
        if (std::ranges::any_of(stored_, conflicts) || std::ranges::any_of(settings_.records, conflicts)) {
            return refusal(DataError::Kind::conflict,
                           to_text(record.owner) + " would have a CNAME and another record");
        }
        std::vector<dns::Record> records = stored_;
        std::erase_if(records, [&](const dns::Record& other) {
            return other.owner == record.owner && other.type == record.type && other.rdata == record.rdata;
        });
        if (records.size() >= max_stored_records) {
            return refusal(DataError::Kind::conflict,
                           fmt::format("there are {} records already", max_stored_records));
        }
        records.push_back(record);
        return replace_stored(std::move(records));
    });
}

DataResult<std::size_t> LocalData::remove(dns::NameView name, std::optional<dns::RrType> type) {
    return thread_.call([&]() -> DataResult<std::size_t> {
        if (const auto loaded = load_stored(); !loaded) return std::unexpected(loaded.error());
        std::vector<dns::Record> records = stored_;
        const std::size_t count = std::erase_if(records, [&](const dns::Record& record) {
            return record.owner == name && (!type || record.type == *type);
        });
        if (count == 0) {
            return refusal(DataError::Kind::absent, "graftctl has added no record for " +
                                                        (type ? to_text(name, *type) : to_text(name)));
        }
        if (const auto done = replace_stored(std::move(records)); !done) return std::unexpected(done.error());
        return count;
    });
}

DataResult<std::vector<dns::Record>> LocalData::stored_records() {
    return thread_.call([&]() -> DataResult<std::vector<dns::Record>> {
        if (const auto loaded = load_stored(); !loaded) return std::unexpected(loaded.error());
        return stored_;
    });
}

LocalData::Status LocalData::status() const {
    const std::lock_guard lock{status_mutex_};
    return status_;
}

LocalData::Version LocalData::build(std::span<const dns::Record> stored) const {
    dns::LocalNames::Sources sources{
        .domain = settings_.domain, .configured = settings_.records, .commanded = stored};
    files_.add_to(sources);
    return std::make_shared<const dns::LocalNames>(sources, shared_.clock.unix_time());
}

void LocalData::publish(Version version) {
    const dns::LocalNames::Counts counts = version->record_counts();
    const std::int64_t valid_until = version->valid_until();
    if (version->empty()) version.reset();
    writer_.call([&] { shared_.local_names.publish(std::move(version)); });
    valid_until_ = valid_until;
    const std::lock_guard lock{status_mutex_};
    status_.records = counts;
}

// If memory runs out, valid_until_ has the next poll try again.
void LocalData::poll() {
    if (!settings_.hosts.empty() || !settings_.leases.empty()) next_poll_.start(FileWatch::poll_interval);
    const std::int64_t valid_until = std::exchange(valid_until_, 0);
    if (files_.poll() || shared_.clock.unix_time() >= valid_until) {
        publish(build(stored_));
    } else {
        valid_until_ = valid_until;
    }
    std::vector<FileStatus> files = files_.statuses();
    const std::lock_guard lock{status_mutex_};
    status_.files = std::move(files);
}

}  // namespace graftd::daemon
