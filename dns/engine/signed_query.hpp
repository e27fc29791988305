// A query that carries a TSIG record, and the record that its reply must have (RFC 8945 section 5).
// It allocates, as no hit does.
#pragma once

#include "dns/dnssec/keyring.hpp"
#include "dns/transfer/tsig.hpp"
#include "dns/wire/reply.hpp"

namespace graftd::dns {

// Borrows from the message.
class SignedQuery {
public:
    SignedQuery(Bytes message, const Keyring& keyring, std::int64_t unix_time);

    // If the signature is not good, makes `reply` say so in place of what it said.
    void overrule(Reply& reply) const noexcept;
    // Adds the record to the `size` bytes of the rendered reply, and returns the new size. `buffer` is as
    // long as the reply may be.
    [[nodiscard]] std::size_t finish(MutableBytes buffer, std::size_t size);

private:
    std::int64_t unix_time_;
    TsigRecord record_;
    TsigChain chain_{nullptr};
    TsigError error_ = TsigError::malformed;
};

}  // namespace graftd::dns
