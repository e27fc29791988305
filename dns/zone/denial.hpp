// Adds a signed zone's proofs of absence to the authority section: NSEC as in RFC 4035 section 3.1.3, NSEC3
// as in RFC 5155 section 7.2. Where the zone's chain lacks a record, the proof goes without it.
#pragma once

#include "dns/dnssec/nsec3_hash.hpp"
#include "dns/text/error.hpp"
#include "dns/wire/reply.hpp"
#include "dns/zone/location.hpp"

namespace graftd::dns {

class DenialProver {
public:
    // Proves nothing unless `wanted`, and the zone has a chain.
    DenialProver(const ZoneContent& zone, bool wanted, Reply& reply) noexcept;

    // The name exists, perhaps as a zone cut, and lacks a type.
    void no_data(const KeyedName& name) noexcept;
    // In these three the name does not exist, and `encloser` is its closest ancestor that does.
    void no_name(const KeyedName& name, const KeyedName& encloser) noexcept;
    void wildcard_answer(const KeyedName& name, const KeyedName& encloser) noexcept;
    void wildcard_no_data(const KeyedName& name, const KeyedName& encloser) noexcept;

private:
    struct Link {
        Nsec3Label label;
        RRsetBlock rrset;
        bool matches = false;  // the name's hash; if not, it covers it
    };

    void add_nsec(Bytes key) noexcept;

    [[nodiscard]] std::optional<Link> find_nsec3(NameView name) const noexcept;
    void add_nsec3(const std::optional<Link>& link) noexcept;
    void add_wildcard_nsec3(NameView encloser) noexcept;
    KeyedName add_encloser_proof(const KeyedName& name, KeyedName encloser) noexcept;

    const ZoneContent& zone_;
    Reply& reply_;
    ZoneContent::Denial denial_;
    Nsec3ParamView parameters_{};
};

// The parameters of the NSEC3 chain in use, out of the RRsets of an apex (RFC 5155 section 4.1.2).
[[nodiscard]] std::optional<Nsec3ParamView> nsec3_parameters(trie::Chain apex) noexcept;

// Sets what a summary says of DNSSEC, from the names of a zone that has its SOA.
[[nodiscard]] OrCause<> note_signing(trie::View names, ZoneContent::Summary& summary);

}  // namespace graftd::dns
