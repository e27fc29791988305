#include "dns/zone/zone_file.hpp"

namespace graftd::dns {

std::expected<BuiltZone, TextError> read_zone(NameView apex, const trie::Group& group, Input input,
                                              IncludeOpener open_include) {
    ZoneBuilder builder{apex, group};
    MasterFileOptions options;
    options.origin = apex;
    options.open_include = std::move(open_include);
    options.warn = [&](const TextError& warning) {
        builder.warn({warning.file, warning.line}, warning.cause);
    };
    const RecordSink add = [&](const RecordView& record, Position position) -> OrCause<> {
        if (auto added = builder.add(record, position); !added) {
            return std::unexpected(std::move(added.error().cause));
        }
        return {};
    };

    const std::string source = input.name;
    if (auto read = read_master_file(std::move(input), options, add); !read) {
        return std::unexpected(std::move(read.error()));
    }
    return std::move(builder).finish(source);
}

std::expected<BuiltZone, TextError> read_zone_file(NameView apex, const trie::Group& group,
                                                   const std::string& path) {
    auto input = open_input(path);
    if (!input) return std::unexpected(std::move(input.error()));
    return read_zone(apex, group, std::move(*input), open_included_file);
}

}  // namespace graftd::dns
