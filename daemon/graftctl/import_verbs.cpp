#include <fmt/core.h>

#include "daemon/control/zone_files.hpp"
#include "daemon/graftctl/import/import.hpp"
#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

template <importer::Program program>
json::object import_file(Invocation& invocation) {
    const auto imported = importer::import_configuration(program, invocation.argument("file"));
    if (!imported) throw control::to_refusal(imported.error());
    return {{"config", imported->toml},
            {"findings", json::array(imported->findings.begin(), imported->findings.end())},
            {"carried", imported->carried},
            {"tuning", imported->tuning},
            {"lost", imported->lost}};
}

void show_import(const json::object& result) {
    fmt::print("{}", std::string_view{result.at("config").as_string()});
    for (const json::value& finding : result.at("findings").as_array())
        fmt::print(stderr, "{}\n", plain(finding));
    fmt::print(stderr, "directives: {} carried over, {} passed over as tuning, {} reported\n",
               plain(result.at("carried")), plain(result.at("tuning")), plain(result.at("lost")));
}

}  // namespace

Family import_verbs() {
    const Parameter file{"file", Parameter::Kind::required,
                         "Its main configuration file, or - for standard input"};
    return {"import",
            "Print a graftd.toml that does what another resolver's configuration does",
            {{"unbound",
              "From an unbound.conf, without a daemon",
              {file},
              show_import,
              import_file<importer::Program::unbound>},
             {"dnsmasq",
              "From a dnsmasq.conf, without a daemon",
              {file},
              show_import,
              import_file<importer::Program::dnsmasq>}}};
}

}  // namespace graftd::daemon::graftctl
