// Worlds share their signatures, and checking them again would take half of a run. So the linker sends
// graftd's calls to ldns through this file, which remembers what ldns said of the very same bytes.

// clang-format off
#include <stdbool.h>  // or ldns defines a bool of its own
#include <ldns/ldns.h>
// clang-format on

#include <string>
#include <unordered_map>

#include "dns/wire/bytes.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming): the
// linker's names
extern "C" decltype(ldns_verify_rrsig_buffers_raw) __real_ldns_verify_rrsig_buffers_raw;

extern "C" ldns_status __wrap_ldns_verify_rrsig_buffers_raw(unsigned char* signature,
                                                            std::size_t signature_size, ldns_buffer* data,
                                                            unsigned char* key, std::size_t key_size,
                                                            std::uint8_t algorithm) {
    using namespace graftd::dns;
    constexpr std::size_t max_verdicts_kept = 200'000;
    static std::unordered_map<std::string, ldns_status> verdicts;
    if (verdicts.size() == max_verdicts_kept) verdicts.clear();

    Buffer input{algorithm};
    for (const Bytes part : {Bytes{signature, signature_size}, Bytes{key, key_size},
                             Bytes{ldns_buffer_begin(data), ldns_buffer_position(data)}}) {
        append_u32(input, static_cast<std::uint32_t>(part.size()));
        append(input, part);
    }
    const auto [verdict, is_new] = verdicts.try_emplace(std::string{as_text(input)});
    if (is_new)
        verdict->second =
            __real_ldns_verify_rrsig_buffers_raw(signature, signature_size, data, key, key_size, algorithm);
    return verdict->second;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)
