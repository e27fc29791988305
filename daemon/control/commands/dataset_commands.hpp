// What the commands of every kind of dataset share.
#pragma once

#include "daemon/control/commands/command.hpp"
#include "daemon/control/zone_files.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"
#include "dns/store/version_diff.hpp"

namespace graftd::daemon::commands {

[[nodiscard]] inline Refusal to_refusal(const DataError& error) {
    switch (error.kind) {
        case DataError::Kind::input: return control::to_refusal(error.error);
        case DataError::Kind::absent: return {Refusal::Code::not_found, error.text};
        case DataError::Kind::conflict: return {Refusal::Code::conflict, error.text};
        case DataError::Kind::storage: break;
    }
    return {Refusal::Code::storage, error.text};
}

template <typename T>
T or_refuse(const Call& call, const std::string& name, DataResult<T> outcome) {
    if (outcome) return std::move(*outcome);
    log::warning("{} {} was refused: {}", call.request.command, name, outcome.error().text);
    throw to_refusal(outcome.error());
}

// Runs `job`, which parses the request's files, and gives their memory back.
template <typename Job>
auto with_files(const Call& call, Job job) {
    std::size_t size = 0;
    for (const control::File& file : call.request.files) size += file.content.size();
    const auto turn = call.service.components().catalog.turn_to_load(size);
    auto outcome = job();
    call.request.files.clear();
    release_free_memory();
    return outcome;
}

// Runs `job(Dataset<Kind>&)`, which gives a DataResult, and throws its refusal.
template <typename Kind, typename Job>
auto with_dataset(const Call& call, Datasets<Kind>& datasets, const std::string& name, Job job) {
    return or_refuse(call, name, datasets.with(name, job));
}

// `parse(dataset)` gives a ParseResult. The dataset is locked from the start, so that a change which comes
// later is not undone.
template <typename Kind, typename Parse>
auto load_dataset(const Call& call, Datasets<Kind>& datasets, const std::string& name, Parse parse) {
    using Result = DataResult<Changed<typename Kind::Summary>>;
    std::vector<dns::Fingerprint::File> sent;
    for (const control::File& file : call.request.files) sent.emplace_back().add(dns::as_bytes(file.content));
    return with_dataset(call, datasets, name, [&](Dataset<Kind>& dataset) -> Result {
        if (auto admitted = datasets.admit_command(dataset); !admitted)
            return std::unexpected(std::move(admitted.error()));
        return with_files(call, [&]() -> Result {
            auto parsed = parse(&dataset);
            if (!parsed) return refusal(std::move(parsed.error()));
            return dataset.replace(std::move(*parsed), dns::Origin::command, sent);
        });
    });
}

// What loading the files would change. They are parsed for no dataset, so under no lock. `compare(staged,
// is_served)` gives that.
template <typename Kind, typename Parse, typename Compare>
json::object diff_dataset(const Call& call, Datasets<Kind>& datasets, const std::string& name, Parse parse,
                          Compare compare) {
    auto parsed = with_files(call, [&] { return parse(nullptr); });
    const auto diff =
        with_dataset(call, datasets, name, [&](const Dataset<Kind>& dataset) -> DataResult<dns::VersionDiff> {
            if (!parsed) return refusal(std::move(parsed.error()));
            return compare(parsed->staged, dataset.served().has_value());
        });
    call.print(diff.text);
    return {{"added", diff.added}, {"deleted", diff.deleted}};
}

template <typename Kind>
auto roll_back_dataset(const Call& call, Datasets<Kind>& datasets, const std::string& name) {
    return with_dataset(call, datasets, name,
                        [&](Dataset<Kind>& dataset) -> DataResult<Changed<typename Kind::Summary>> {
                            if (auto admitted = datasets.admit_command(dataset); !admitted)
                                return std::unexpected(std::move(admitted.error()));
                            return dataset.roll_back();
                        });
}

[[nodiscard]] constexpr std::string_view source_name(dns::Origin origin) noexcept {
    if (origin == dns::Origin::configuration) return "file";
    return origin == dns::Origin::command ? "graftctl" : "transfer";
}

[[nodiscard]] inline json::array to_json(const Warnings& warnings) {
    json::array lines(warnings.begin(), warnings.end());
    return lines;
}

}  // namespace graftd::daemon::commands
