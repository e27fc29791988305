// What the commands of every kind of dataset share.
#pragma once

#include "daemon/control/commands/command.hpp"
#include "daemon/control/zone_files.hpp"
#include "daemon/system/log.hpp"
#include "daemon/system/resources.hpp"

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

// What loading the files would change. `compare(staged, is_served)` runs while the dataset cannot change.
template <typename Kind, typename Compare>
json::object diff_dataset(const Call& call, Datasets<Kind>& datasets, const std::string& name,
                          typename Datasets<Kind>::Parser parse, Compare compare) {
    const auto diff = or_refuse(call, name, with_files(call, [&]() -> DataResult<dns::VersionDiff> {
                                    auto parsed = parse(datasets.group());
                                    if (!parsed) return refusal(std::move(parsed.error()));
                                    return datasets.with(name, [&](const Dataset<Kind>& dataset) {
                                        return compare(parsed->staged, dataset.served().has_value());
                                    });
                                }));
    call.print(diff.text);
    return {{"added", diff.added}, {"deleted", diff.deleted}};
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
