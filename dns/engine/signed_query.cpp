#include "dns/engine/signed_query.hpp"

#include <algorithm>
#include <utility>

namespace graftd::dns {

SignedQuery::SignedQuery(Bytes message, const Keyring& keyring, std::int64_t unix_time)
    : unix_time_{unix_time} {
    const auto record = TsigRecord::find(message).value_or(std::nullopt);
    if (!record) return;
    record_ = *record;
    chain_ = TsigChain{keyring.tsig_key(record_.key_name)};
    error_ = chain_.verify(message, record_, unix_time);
}

void SignedQuery::overrule(Reply& reply) const noexcept {
    if (error_ == TsigError::none) return;
    reply.clear();
    reply.rcode = error_ == TsigError::malformed ? Rcode::formerr : Rcode::notauth;
}

std::size_t SignedQuery::finish(MutableBytes buffer, std::size_t size) {
    if (error_ == TsigError::malformed) return size;
    Buffer whole;
    append(whole, buffer.first(size));
    if (error_ == TsigError::none) {
        chain_.sign(whole, unix_time_);
    } else {
        chain_.reject(whole, record_, error_, unix_time_);
    }
    if (whole.size() > buffer.size()) {
        store_u16(&buffer[sizeof(Header::id)], Header::of(buffer).bits | std::to_underlying(Flag::tc));
        return size;
    }
    std::ranges::copy(whole, buffer.begin());
    return whole.size();
}

}  // namespace graftd::dns
