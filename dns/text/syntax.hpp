// The kinds of field that record data is made of. Those called "rest" run to the end of the data.
//
// The rare ones are not left to ldns, since its conversions (1.8.3 and 1.8.4) have these faults:
//   LOC                 carries the latitude's seconds into a longitude without any, and takes 91 degrees
//   WKS, CERT           take numbers that are out of range; WKS also takes names that mean nothing
//   NSAP, ATMA          take an odd number of hex digits; ATMA lacks its format byte and E.164 numbers
//   IPSECKEY, AMTRELAY  have no origin for a relative name, and leak memory
//   APL, HIP            take junk after a number; APL also takes a prefix longer than its address
//   NID, L64, EUI48/64  take "0x" in a group; the check and an adapter are longer than HexGroups
#pragma once

#include "dns/text/field.hpp"

namespace graftd::dns::syntax {

// syntax_common.cpp
extern const FieldSyntax u8, u16, u32, duration, name, ipv4, ipv6;
extern const FieldSyntax string, optional_string, strings, string_rest, caa_tag;
extern const FieldSyntax hex_rest, base64_rest, optional_base64_rest;

// syntax_dnssec.cpp
extern const FieldSyntax type, types, optional_types, algorithm, timestamp, key_flags, key_protocol, key_rest;
extern const FieldSyntax ds_digest, sshfp_digest, zonemd_digest, nsec3_algorithm, salt, next_hash;
extern const FieldSyntax certificate_type, dsync_scheme;

// syntax_svcb.cpp
extern const FieldSyntax service_parameters;

// syntax_loc.cpp
extern const FieldSyntax location;

// syntax_rare.cpp
extern const FieldSyntax services, x25_address, nsap_address, atm_address, nxt_types, a6_address, prefixes;
extern const FieldSyntax ipsec_gateway, amt_relay, host_identity, locator64, eui48, eui64, doa_data;

}  // namespace graftd::dns::syntax
