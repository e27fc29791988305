// Unbound validates only from the anchors that it is given. graftd has the root's built in, or reads one
// file.
#include <algorithm>

#include "daemon/graftctl/import/data_files.hpp"
#include "daemon/graftctl/import/translation.hpp"

namespace graftd::daemon::importer {
namespace {

struct AnchorSources {
    bool has_public_root = false;
    std::vector<std::pair<const Directive*, std::string>> own_files;
    bool has_unusable = false;
};

dns::OrCause<> add_anchor_file(Translation& to, const Directive& directive, AnchorSources& anchors) {
    if (directive.value().empty()) return {};
    const fs::path path = unbound_path(to, directive);
    bool is_public = false;
    if (can_open(path)) {
        const auto rrsets = read_anchor_file(path);
        anchors.has_unusable = anchors.has_unusable || !rrsets;
        if (!rrsets) return std::unexpected(rrsets.error());
        is_public = std::ranges::all_of(*rrsets, [](const dns::RRset& rrset) {
            return std::ranges::any_of(rrset.records(), [&](dns::Bytes rdata) {
                return is_public_root_anchor(rrset.owner, rrset.type, rdata);
            });
        });
    } else if (const std::string name = path.filename().string();
               name.contains("root") || name == "trusted-key.key") {
        to.report.warn(directive,
                       "cannot read " + path.string() + "; graftd's built-in root anchors take its place");
        is_public = true;
    }
    if (is_public) {
        anchors.has_public_root = true;
        return {};
    }
    const auto named = name_file(path, directive, to.report);
    if (!named) return std::unexpected(named.error());
    anchors.own_files.emplace_back(&directive, *named);
    return {};
}

dns::OrCause<> add_inline_anchor(const Directive& directive, AnchorSources& anchors) {
    const auto record = dns::parse_record(directive.value(), {}, 0);
    const bool is_public = record && is_public_root_anchor(record->owner, record->type, record->rdata);
    (is_public ? anchors.has_public_root : anchors.has_unusable) = true;
    if (is_public) return {};
    return std::unexpected(
        "graftd reads anchors from one file; put this one there, with the root's, and name it in "
        "dnssec.trust-anchors");
}

void carry_anchors(Translation& to) {
    AnchorSources anchors{.has_unusable = to.given.has("trusted-keys-file")};
    for (const std::string_view name : {"auto-trust-anchor-file", "trust-anchor-file"})
        to.for_each(name,
                    [&](const Directive& directive) { return add_anchor_file(to, directive, anchors); });
    to.for_each("trust-anchor",
                [&](const Directive& directive) { return add_inline_anchor(directive, anchors); });

    if (!anchors.has_public_root && !anchors.has_unusable && anchors.own_files.empty()) {
        to.report.warn(to.main_file,
                       "it has no trust anchor, so nothing is validated; if another file of Unbound's has "
                       "one, import the main file or set dnssec.validate");
        return to.draft.set(
            "dnssec.validate", false,
            "Unbound had no trust anchor. graftd has the root's built in, so true is all it takes.");
    }
    to.draft.set("dnssec.validate", true,
                 "Unbound had a trust anchor. The root's are built in, and follow its key rollovers.");
    for (const auto& [directive, path] : anchors.own_files) {
        if (anchors.has_public_root || to.draft.find("dnssec.trust-anchors") != nullptr) {
            to.report.lose(*directive,
                           "graftd reads anchors from one file; join them all, the root's too, and name it "
                           "in dnssec.trust-anchors");
        } else {
            to.draft.set("dnssec.trust-anchors", path,
                         directive->origin() + " These replace the built-in ones.");
        }
    }
}

bool has_validator(Translation& to) {
    const std::string modules = to.given.text("module-config", "validator iterator");
    for (const std::string_view module : words_in(modules)) {
        // The subnet cache does nothing until a directive, which is reported, tells it to.
        if (is_among(module, "validator iterator respip subnetcache")) continue;
        to.report.lose(*to.given.last("module-config"),
                       module == "dns64" ? "no AAAA records are synthesised; set prefix in [dns64]"
                                         : "graftd has no module " + dns::excerpt(module) +
                                               "; keep Unbound as a forwarder for it");
    }
    return std::ranges::count(words_in(modules), "validator") > 0;
}

}  // namespace

void carry_unbound_validation(Translation& to) {
    if (!has_validator(to)) {
        to.draft.set("dnssec.validate", false, to.given.last("module-config")->origin());
    } else if (to.given.is_yes("val-permissive-mode")) {
        const Directive& directive = *to.given.last("val-permissive-mode");
        to.draft.set("dnssec.validate", false, directive.origin());
        to.report.warn(directive,
                       "bogus answers pass because nothing is validated, so no answer has AD; set "
                       "dnssec.validate to enforce it");
    } else {
        carry_anchors(to);
    }
    to.for_each("domain-insecure", [&](const Directive& directive) {
        return to.append_domain("dnssec.insecure", directive.value(), "From domain-insecure.");
    });
}

}  // namespace graftd::daemon::importer
