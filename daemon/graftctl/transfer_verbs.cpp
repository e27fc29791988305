#include <fmt/core.h>

#include "daemon/graftctl/verb.hpp"

namespace graftd::daemon::graftctl {
namespace {

using Kind = Parameter::Kind;

void show_transfer(const json::object& transfer) {
    fmt::print("{}: {}\n", plain(transfer.at("feeds")), plain(transfer.at("state")));
    const auto show = [&](std::string_view key, std::string_view unit = "") {
        if (transfer.contains(key)) fmt::print("  {:<11} {}{}\n", key, plain(transfer.at(key)), unit);
    };
    show("primaries");
    show("key");
    show("serial");
    show("refresh-in", " s");
    show("expires-in", " s");
    show("error");
}

void show_transfers(const json::object& result) {
    const json::array& transfers = result.at("transfers").as_array();
    if (transfers.empty()) fmt::print(stderr, "no zone has primaries\n");
    for (const json::value& transfer : transfers) show_transfer(transfer.as_object());
}

void show_refresh(const json::object& zone) {
    fmt::print("a refresh of {} has begun; 'graftctl transfer list' tells how it went\n",
               plain(zone.at("name")));
}

}  // namespace

Family transfer_verbs() {
    return {"transfer",
            "Look at and refresh the zones that come from primaries",
            {
                {"list", "Tell the state of each", {}, show_transfers},
                {"refresh",
                 "Ask a zone's primaries now",
                 {{"name", Kind::required, "The zone's name"},
                  {"full", Kind::flag, "Transfer all of it, whatever the serials say"}},
                 show_refresh},
            }};
}

}  // namespace graftd::daemon::graftctl
