#include <fmt/core.h>

#include "dns/local/hosts_file.hpp"
#include "dns/local/lease_file.hpp"
#include "tests/dns/support/matchers.hpp"

namespace graftd::dns::testing {
namespace {

using Lines = std::vector<std::string>;

Lines hosts_in(std::string_view text) {
    const auto hosts = read_hosts(memory_input("hosts", text));
    if (!hosts) return {to_text(hosts.error())};
    Lines lines;
    lines.reserve(hosts->size());
    for (const Host& host : *hosts) lines.push_back(to_text(host.name) + ' ' + to_text(host.address));
    return lines;
}

Lines leases_in(std::string_view text) {
    const auto file = read_leases(memory_input("leases", text));
    if (!file) return {to_text(file.error())};
    Lines lines;
    lines.reserve(file->leases.size());
    for (const auto& [address, lease] : file->leases) {
        lines.push_back(to_text(address) + ' ' + lease.label + ' ' +
                        (lease.ends == Lease::never ? "never" : std::to_string(lease.ends)));
    }
    return lines;
}

}  // namespace

TEST_CASE("a hosts file gives each name of each line") {
    CHECK(
        hosts_in("# ours\r\n\r\n 10.0.0.1\tnas.lan  nas # disks\r\nfe80::1%lo0 x\rfd00::1 *.dev.lan a_b.") ==
        Lines{"nas.lan. 10.0.0.1", "nas. 10.0.0.1", "*.dev.lan. fd00::1", "a_b. fd00::1"});
    CHECK(hosts_in("").empty());
}

TEST_CASE("a bad line fails a hosts file") {
    CHECK(hosts_in("10.0.0.1 a\n10.0.") == Lines{"hosts:2: '10.0.' is not an address"});
    CHECK(hosts_in("10.0.0.1 # a\n127.0.0.1 localhost\n127.0.1.1 router\n::1 ip6-localhost ip6-loopback")
              .empty());
    for (const char* name : {"a..b", "a/b", ".", "a.*.b"})
        CHECK(hosts_in(fmt::format("10.0.0.1 {}", name)) ==
              Lines{fmt::format("hosts:1: '{}' is not a host's name", name)});
}

TEST_CASE("a lease's name is one clean label") {
    CHECK(lease_label("Laptop-2") == "laptop-2");
    CHECK(lease_label("www.bank.example.") == "www");
    CHECK(lease_label(std::string(63, 'a')).size() == 63);
    CHECK(lease_label(std::string(64, 'a')).empty());
    for (const char* name : {"", "*", ".a", "-a", "a-", "a b", "_ldap", "a\\046", "\xc3\xa9", "WPAD",
                             "wpad.lan", "isatap", "localhost"})
        CHECK(lease_label(name).empty());
}

TEST_CASE("dnsmasq's leases are read") {
    CHECK(leases_in("1700 02:00:00:00:00:01 10.0.0.1 Laptop 01:02\n0 02:00:00:00:00:02 10.0.0.2 tv *\n"
                    "1800 02:00:00:00:00:03 10.0.0.3 * *\nduid 00:01\n1900 77 fd00::1 laptop 00:01\n") ==
          Lines{"10.0.0.1 laptop 1700", "10.0.0.2 tv never", "10.0.0.3  1800", "fd00::1 laptop 1900"});
    CHECK(leases_in("1700 02:00:00:00:00:01 10.0.0.1 lap") == Lines{"leases:1: this is not a whole lease"});
    CHECK(leases_in("\n").empty());
}

TEST_CASE("Kea's leases are read, and the last row for an address counts") {
    const std::string head =
        "address,hwaddr,client_id,valid_lifetime,expire,subnet_id,fqdn_fwd,fqdn_rev,hostname,state,user_"
        "context\n";
    CHECK(leases_in(head + "10.0.0.1,02:01,,60,1700,1,0,0,old,0,\n10.0.0.1,02:01,,60,1800,1,0,0,new.lan.,0,\n"
                           "10.0.0.2,02:02,,0,1700,1,0,0,released,0,\n10.0.0.3,,,60,1700,1,0,0,declined,1,\n"
                           "10.0.0.4,02:04,,4294967295,5,1,0,0,fixed,0,\n") ==
          Lines{"10.0.0.1 new 1800", "10.0.0.2 released 0", "10.0.0.3 declined 0", "10.0.0.4 fixed never"});
    CHECK(leases_in(head + "10.0.0.1,02:01,,60,1700,1,0,0,ol") ==
          Lines{"leases:2: this is not a whole lease"});
    CHECK(leases_in(
              "address,duid,valid_lifetime,expire,subnet_id,pref_lifetime,lease_type,iaid,prefix_len,"
              "fqdn_fwd,fqdn_rev,hostname,hwaddr,state\n"
              "fd00::1,00:01,60,1700,1,30,0,7,128,0,0,tv,,0\nfd01::,00:01,60,1700,1,30,2,7,56,0,0,tv,,0\n") ==
          Lines{"fd00::1 tv 1700"});
}

TEST_CASE("ISC dhcpd's leases are read, and the last block for an address counts") {
    CHECK(leases_in(R"(# The format of this file is documented in the dhcpd.leases(5) manual page.
authoring-byte-order little-endian;
lease 10.0.0.1 { ends never; binding state active; client-hostname "gone"; }
lease 10.0.0.2 {
  ends 5 2027/01/15 08:00:01;
  binding state active;
  next binding state free;
  uid "\001}\";#";
  client-hostname "Laptop";
  on expiry { set ddns-fwd-name = "other"; }
}
lease 10.0.0.1 { ends epoch 1700; binding state free; }
lease 10.0.0.3 { ends epoch 1700; # Thu Jan 01
  client-hostname "a\"; }"; }
ia-na "\001\000" {
  iaaddr fd00::1 { binding state active; ends never; set ddns-fwd-name = "tv.lan"; }
})") == Lines{"10.0.0.1  0", "10.0.0.2 laptop 1800000001", "10.0.0.3  1700", "fd00::1 tv never"});
    for (const char* text : {"lease 10.0.0.1 {\n ends never;", "lease 10.0", "}", "lease x { }", "uid \"a\\",
                             "lease 10.0.0.1 { ends 1 2027/13/01 00:00:00; }", "some other text"})
        CHECK_FALSE(read_leases(memory_input("leases", text)).has_value());
}

}  // namespace graftd::dns::testing
