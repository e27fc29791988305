// Decides whether a statement is secure, insecure or bogus (RFC 4035 section 5), fetching the chain of trust
// as it goes. The arithmetic and the proofs themselves are in dns/dnssec.
#pragma once

#include "dns/dnssec/signature.hpp"
#include "dns/resolver/resolution.hpp"

namespace graftd::dns {

struct Validation {
    Security security = Security::insecure;
    std::optional<Reason> note;  // always there if it is neither secure nor insecure
    // The fault may lie in this reply rather than higher up the chain, so another server is worth asking.
    bool blames_reply = false;
    bool skipped = false;  // it is a name server's address, and was not looked at
    bool unsigned_delegation = false;
    SignedLife life;

    // Of a secure statement: how many of the name's labels are its signer's, and its wildcard's parent's.
    std::size_t zone_labels = 0;
    std::optional<std::size_t> wildcard_labels;
};

// `source` is where the statement came from. Proofs that are not its signer's are dropped.
[[nodiscard]] Task<Validation> validate(Resolution& resolution, const Frame& frame, const Cut& source,
                                        Statement& statement);

}  // namespace graftd::dns
