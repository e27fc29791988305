#include "config/reader.hpp"

#include "tests/support/catch.hpp"
#include "tests/support/scratch_folder.hpp"

namespace graftd::config {
namespace {

namespace fs = std::filesystem;
using test::ScratchFolder;

const fs::path source_folder = GRAFTD_SOURCE_DIR;

Settings parse(std::string_view text, const fs::path& file = "/etc/graftd/graftd.toml") {
    auto settings = parse_settings(text, file);
    INFO((settings ? "" : settings.error()));
    REQUIRE(settings.has_value());
    return std::move(*settings);
}

std::string complaint(std::string_view text, const fs::path& file = "a.toml") {
    const auto settings = parse_settings(text, file);
    REQUIRE(!settings.has_value());
    return settings.error();
}

std::vector<std::string> lines_of(const fs::path& file) {
    std::vector<std::string> lines;
    std::ifstream stream{source_folder / file};
    for (std::string line; std::getline(stream, line);) lines.push_back(line);
    return lines;
}

std::string section_in(const std::string& heading) {
    const std::size_t start = heading.rfind('[') + 1;
    return heading.substr(start, heading.find(']') - start);
}

bool is_commented_setting(const std::string& line) {
    return line.size() > 1 && line[0] == '#' && line[1] != ' ';
}

}  // namespace

TEST_CASE("an empty file gives a validating resolver for this host alone") {
    const Settings settings = parse("");
    REQUIRE(settings.server.listen.size() == 2);
    CHECK(to_text(settings.server.listen[0]) == "127.0.0.1:5335");
    CHECK(to_text(settings.server.listen[1]) == "[::1]:5335");
    CHECK(contains(settings.engine.allow, *dns::IpAddress::parse("127.9.9.9")));
    CHECK(!contains(settings.engine.allow, *dns::IpAddress::parse("192.168.0.1")));
    CHECK(settings.engine.resolver.validate);
    CHECK(settings.engine.trust_anchors.at(0).owner.is_root());
}

TEST_CASE("a link-local server names its interface") {
    const Settings settings = parse(R"(
        forward = [{servers = ["fe80::1%eth0", "[fe80::1%br-lan.10]:54", "tls://fe80::1%2#dns.example"]}]
        zone = [{name = "corp", primaries = "fe80::2%fifteen-letters"}])");
    const auto& servers = settings.engine.resolver.routes.at(0).servers;
    CHECK(to_text(servers.at(0).endpoint) == "[fe80::1%eth0]:53");
    CHECK(to_text(servers.at(1).endpoint) == "[fe80::1%br-lan.10]:54");
    CHECK(to_text(servers.at(2).endpoint) == "[fe80::1%2]:853");

    for (const std::string server : {"fe80::1%", "fe80::1%eth0:53", "fe80::1%sixteen--letters", "fe80::1%a b",
                                     "2001:db8::1%eth0", "192.0.2.1%eth0"}) {
        CHECK(complaint("forward = [{servers = '" + server + "'}]")
                  .contains("a link-local address and its interface"));
    }
    CHECK(complaint("server.listen = 'fe80::1%eth0'").contains("an interface cannot be named here"));
}

TEST_CASE("every key reaches its setting") {
    const Settings settings = parse(R"(
        server = {listen = ["0.0.0.0", "[::]:5353"], threads = 3, allow = "10.0.0.0/8", rate-limit = 50, identity = "n1", state-dir = "state", control-socket = "/run/g.sock"}
        log.level = "warning"
        cache = {size = "16MiB", min-ttl = 5, max-ttl = "2h", serve-stale = false, prefetch = false, persist = false}
        dnssec = {validate = false, insecure = ["corp", "lan."]}
        forward = [{servers = ["192.0.2.1", "192.0.2.2:5300"]}]
        [resolver]
        qname-minimisation = false
        ipv6 = false
        query-loopback = true
        upstream-port = 5300
        special-use-zones = false
        [[stub]]
        zone = "corp"
        servers = ["2001:db8::1"]
        [[zone]]
        name = "a.example"
        file = "zones/a"
    )");
    CHECK(to_text(settings.server.listen.at(0)) == "0.0.0.0:53");
    CHECK(!settings.server.listen_is_default);
    CHECK(settings.server.threads == 3);
    CHECK(settings.server.state_dir == "/etc/graftd/state");
    CHECK(settings.server.control_socket == "/run/g.sock");
    CHECK(settings.engine.allow == std::vector{*dns::Subnet::parse("10.0.0.0/8")});
    CHECK(settings.engine.rate_limit == 50);
    CHECK(settings.engine.identity == "n1");
    CHECK(settings.log_level == LogLevel::warning);
    CHECK(settings.engine.cache == dns::CacheSettings{16 << 20, 5, 7200, false, false});
    CHECK(!settings.persist_cache);
    CHECK(!settings.special_use_zones);
    CHECK(to_text(settings.zones.at(0).name) == "a.example.");
    CHECK(settings.zones.at(0).file == "/etc/graftd/zones/a");

    const dns::ResolverSettings& resolver = settings.engine.resolver;
    CHECK((!resolver.qname_minimisation && resolver.ipv4 && !resolver.ipv6 && resolver.query_loopback));
    CHECK(resolver.upstream_port == 5300);
    CHECK(!resolver.validate);
    CHECK(to_text(resolver.insecure.at(1)) == "lan.");
    CHECK(resolver.routes.at(0).zone.is_root());
    CHECK(to_text(resolver.routes.at(0).servers.at(1).endpoint) == "192.0.2.2:5300");
    CHECK(resolver.routes.at(1).kind == dns::Route::Kind::stub);
    CHECK(to_text(resolver.routes.at(1).servers.at(0).endpoint) == "[2001:db8::1]:53");
}

TEST_CASE("encrypted listeners and forwarders have ports of their own") {
    const Settings settings = parse(R"(
        tls = {certificate = "c.pem", key = "/k.pem", dot-listen = "::1", doh-listen = "::1"}
        [[forward]]
        ca-file = "ca.pem"
        servers = ["192.0.2.1", "tls://192.0.2.2#dns.example.", "tls://[2001:db8::1]:8853#2001:db8::1"]
    )");
    CHECK(settings.tls.certificate == "/etc/graftd/c.pem");
    CHECK(settings.server.dot_listen.at(0).port == 853);
    CHECK(settings.server.doh_listen.at(0).port == 443);

    const auto& servers = settings.engine.resolver.routes.at(0).servers;
    CHECK(!servers.at(0).tls);
    CHECK(to_text(servers.at(1).endpoint) == "192.0.2.2:853");
    CHECK(servers.at(1).tls == dns::TlsIdentity{"dns.example", "/etc/graftd/ca.pem"});
    CHECK(to_text(servers.at(2).endpoint) == "[2001:db8::1]:8853");
}

TEST_CASE("durations and sizes are read as people write them") {
    const auto ttl = [](const std::string& text) {
        return parse("cache.max-ttl = " + text).engine.cache.max_ttl;
    };
    CHECK(ttl("90") == 90);
    CHECK(ttl("'90'") == 90);
    CHECK(ttl("'1h30m'") == 5400);
    CHECK(ttl("' 1H 30 min '") == 5400);
    CHECK(ttl("'1.5d'") == 129600);
    CHECK(ttl("'1w'") == 604800);

    const auto size = [](const std::string& text) { return parse("cache.size = " + text).engine.cache.size; };
    CHECK(size("2_097_152") == 2 << 20);
    CHECK(size("'64m'") == 64 << 20);
    CHECK(size("'1.5 GiB'") == 1536 << 20);
    CHECK(size("'100MB'") == 100'000'000);

    for (const std::string bad :
         {"''", "'h'", "'1h30'", "'-1'", "-1", "'nan'", "'1e3'", "'5ms'", "1.5", "'8d'"}) {
        CHECK(complaint("cache.max-ttl = " + bad).contains("cache.max-ttl: expected"));
    }
}

TEST_CASE("a mistake is named with its file, line and remedy") {
    const auto [text, expected] = GENERATE(table<std::string, std::string>({
        {"[server]\n\nlisen = []", R"(a.toml:3: unknown key "lisen" in [server]; did you mean "listen"?)"},
        {"[cache]\nMax_TTL = 1", R"(did you mean "max-ttl"?)"},
        {"[resolver]\nqname-minimization = true", R"(did you mean "qname-minimisation"?)"},
        {"[server]\nvalidate = true", "it belongs under [dnssec]"},
        {"listen = []", "it belongs under [server]"},
        {"[log]\ncolour = true", "the choices are level"},
        {"\n[[zones]]", R"(a.toml:2: unknown section "zones"; did you mean "zone"?)"},
        {"limits.udp-buffer = '1GiB'", R"(at most "512MiB")"},
        {"limits.tcp-idle-time = 0", "at least one second"},
        {"[[server]]", "write it as [server]"},
        {"log.level = 'warn'", R"(did you mean "warning"?)"},
        {"log.level = 3", R"(expected one of "debug", "info", "warning", "error", found 3)"},
        {"cache.prefetch = 'yes'", R"(expected true or false, without quotes, found "yes")"},
        {"cache.size = 256", R"(expected a size from "1MiB")"},
        {"\ncache.size = 256MiB", "a.toml:2: not valid TOML"},
        {"# caf\xe9 au lait", "save the file as UTF-8"},
        {"server.threads = -1", "a whole number from 0 to 250"},
        {"server.allow = [\n'::1',\n'10.0.0.0/33']", "a.toml:3: server.allow: expected an address"},
        {"server.listen = ['localhost:53']", "expected an address such as"},
        {"server.listen = ['127.0.0.1:0']", "expected an address such as"},
        {"server.listen = []", "at least one address"},
        {"server.listen = ['0.0.0.0', '127.0.0.1']", "127.0.0.1:53 overlaps 0.0.0.0:53"},
        {"server.listen = '::1'\ntls.dot-listen = '[::]:53'", "a.toml:2: tls.dot-listen: [::]:53 overlaps"},
        {"tls.doh-listen = '::1'", R"(the key "certificate" is missing)"},
        {"tls.certificate = 'a.pem'", R"(the key "key" is missing)"},
        {"[[forward]]\nservers = 'tls://192.0.2.1'", "its certificate's name"},
        {"[[forward]]\nservers = 'tls://dns.example#dns.example'", "a TLS server is an address"},
        {"[[forward]]\nservers = 'tls://192.0.2.1#'", "neither a host name nor an address"},
        {"[[forward]]\nservers = 'tls://192.0.2.1#.example'", "neither a host name nor an address"},
        {"[[forward]]\nservers = '192.0.2.1:853'\nca-file = 'a'", "a.toml:3: forward.ca-file: none of"},
        {"[[stub]]\nzone = 'a'\nservers = 'tls://192.0.2.1#a'", "only a [[forward]] can use TLS"},
        {"server.state-dir = '~/state'", "write the path in full"},
        {"[cache]\nmin-ttl = 60\nmax-ttl = 5", "a.toml:1: [cache]: min-ttl (60) is above max-ttl (5)"},
        {"resolver = {ipv4 = false, ipv6 = false}", "no server can be asked"},
        {"dnssec.insecure = ['a..b']", "is not a domain name"},
        {"dnssec.insecure = ['*.corp']", "leave out the *"},
        {"dnssec.insecure = 'corp, lan'", "expected one domain name"},
        {"dnssec.insecure = ['b\xc3\xbc"
         "cher.example']",
         "xn-- form"},
        {"\n[[zone]]\nname = 'a'", R"(a.toml:2: [[zone]]: the key "file" is missing)"},
        {"zone = [{name = 'a', file = 'a'}, {name = 'A.', file = 'b'}]", "already a [[zone]]"},
        {"[[forward]]\nservers = '::2'\n[[stub]]\nzone = '.'\nservers = '::3'",
         "a.toml:3: [[stub]]: there is"},
        {R"("\u001b[2J" = 1)", R"(unknown section "\027[2J")"},
    }));
    const std::string said = complaint(text);
    INFO(said);
    CHECK(said.contains(expected));
}

TEST_CASE("endless nesting is refused, not followed") {
    std::string key = "a";
    for (int part = 0; part < 200'000; ++part) key += ".a";
    CHECK(complaint(key + " = 1").contains("too many parts"));
    CHECK(complaint('[' + key + ']').contains("too many parts"));
    CHECK(complaint("a = " + std::string(200'000, '[')).contains("not valid TOML"));
}

TEST_CASE("a file saved on Windows reads like a clean one") {
    const ScratchFolder folder;
    const std::string text = "[server]\r\nthreads = 7";
    std::string utf16 = "\xff\xfe";
    for (const char character : text) utf16 += {character, '\0'};
    for (const std::string& saved : {text, "\xef\xbb\xbf" + text, utf16}) {
        CHECK(read_settings(folder.write("g.toml", saved)).value().server.threads == 7);
    }
    CHECK(read_settings(folder.path() / "absent.toml").error().contains("absent.toml: cannot open"));
}

TEST_CASE("hints and anchors are read from beside the configuration") {
    const ScratchFolder folder;
    const fs::path file = folder.path() / "g.toml";
    folder.write("hints", ". 3600 NS a.root.\na.root. 3600 A 192.0.2.1\na.root. 3600 AAAA 2001:db8::1\n");
    folder.write("anchors", "example. IN DS 1 13 2 " + std::string(64, 'a') + '\n');
    folder.write("broken", "\na.root. A 1.2.3\n");
    folder.write("empty", "; nothing\n");

    const Settings settings = parse("resolver.root-hints = 'hints'\ndnssec.trust-anchors = 'anchors'", file);
    CHECK(to_text(settings.engine.resolver.root_hints.at(1)) == "2001:db8::1");
    REQUIRE(settings.engine.trust_anchors.size() == 1);
    CHECK(to_text(settings.engine.trust_anchors[0].owner) == "example.");

    CHECK(complaint("resolver.root-hints = 'broken'", file).contains("broken:2: "));
    CHECK(complaint("resolver.root-hints = 'anchors'", file).contains("no A or AAAA record"));
    CHECK(complaint("dnssec.trust-anchors = 'hints'", file).contains("an anchor is a DS or DNSKEY"));
    CHECK(complaint("dnssec.trust-anchors = 'empty'", file).contains("no DS or DNSKEY record"));
}

TEST_CASE("a Redis over TLS must have its host's name, or the one after the #") {
    const auto read = [](std::string_view place) {
        const RedisSettings redis = parse("cache.redis = '" + std::string{place} + "'").redis;
        return redis.host + ' ' + std::to_string(redis.port) + ' ' + redis.tls_name;
    };
    CHECK(read("redis.example:6380") == "redis.example 6380 ");
    CHECK(read("tls://redis.example.") == "redis.example. 6379 redis.example");
    CHECK(read("tls://[::1]:6380") == "::1 6380 ::1");
    CHECK(read("tls://192.0.2.1:6380#redis.example") == "192.0.2.1 6380 redis.example");

    CHECK(complaint("cache.redis = 'rediss://host'").contains("tls://host:port"));
    CHECK(complaint("cache.redis = 'tls://'").contains("tls://host:port"));
    CHECK(complaint("cache.redis = 'tls://host#.example'").contains("neither a host name"));
    CHECK(complaint("cache.redis = 'tls://host#'").contains("neither a host name"));
    CHECK(complaint("cache.redis = 'redis://me:horse@host'").ends_with("redis-password-file"));
    CHECK(complaint("cache = {redis = 'host', redis-ca-file = 'ca'}").contains("nothing would be encrypted"));
    CHECK(complaint("cache = {redis = 'host', redis-user = 'me'}").contains("needs redis-password-file"));
}

TEST_CASE("a file of secrets is read as people save it, and is never quoted") {
    const ScratchFolder folder;
    const fs::path file = folder.path() / "graftd.toml";
    const auto save = [&](const std::string& text) { folder.write("secret", text); };

    SECTION("a password") {
        constexpr std::string_view config = "cache = {redis = 'host', redis-password-file = 'secret'}";
        CHECK(complaint(config, file).contains("No such file"));
        save(" horse #1\r\n\r\n");
        CHECK(parse(config, file).redis.password == " horse #1");
        CHECK(complaint("cache.redis-password-file = 'secret'", file).ends_with("needs redis"));
        for (const char* text : {"", "\n", "horse\nhorse\n"}) {
            save(text);
            CHECK(complaint(config, file).ends_with("on one line, and nothing else"));
        }
    }
    SECTION("cookie secrets") {
        constexpr std::string_view config = "server.cookie-secret-file = 'secret'";
        const std::string line = std::string(32, 'a') + '\n';
        save("\xEF\xBB\xBF# new\r\n" + line + "\r\n  " + std::string(32, 'B') + " # old");
        const auto secrets = parse(config, file).engine.cookie_secrets;
        REQUIRE(secrets.size() == 2);
        CHECK(secrets[0].front() == 0xaa);
        CHECK(secrets[1].back() == 0xbb);

        for (const char* text : {"horse", "abcd", "a"}) {
            save(line + text);
            CHECK(complaint(config, file)
                      .ends_with("secret:2: a secret is 32 hex digits, as from `openssl rand -hex 16`"));
        }
        save("# none");
        CHECK(complaint(config, file).ends_with("holds 0"));
        save(line + line + line);
        CHECK(complaint(config, file).ends_with("holds 3"));
    }
}

TEST_CASE("an interface is told from a mistyped address") {
    const ServerSettings server = parse(R"(server.listen = ["br-lan.10", "6in4:5353", "192.0.2.1"])").server;
    REQUIRE(server.interfaces.size() == 2);
    CHECK(server.interfaces[0].port == 53);
    CHECK(server.interfaces[1].port == 5353);
    CHECK(server.listen.size() == 1);
    for (const std::string slip :
         {"192.168.1", "localhost", "dns.example", "eth*", "eth0:0", "53", "fe80:::1"})
        CHECK(complaint("server.listen = '" + slip + "'").contains("expected an address"));
}

TEST_CASE("a forward has one source of servers, and no key that it would ignore") {
    CHECK(complaint("[[forward]]").contains(R"("servers" is missing, or else)"));
    CHECK(complaint("[[forward]]\nservers = '192.0.2.1'\niterate = true").contains("only one of"));
    CHECK(complaint("[[forward]]\niterate = true\ntcp = true").contains("has none"));
    CHECK(complaint("[[forward]]\nservers = 'https://dns.example/dns-query'").contains("#dns.example"));
    CHECK(complaint("[[forward]]\nservers = 'https://192.0.2.1/q{?dns}'").contains("no {?dns}"));
    const auto routes = parse("[[forward]]\nservers = 'https://[2001:db8::1]'").engine.resolver.routes;
    CHECK(routes.at(0).servers.at(0).endpoint.port == 443);
    CHECK(routes.at(0).servers.at(0).tls == dns::TlsIdentity{"2001:db8::1", "", "/dns-query"});
}

TEST_CASE("a view is laid over the top level, wherever it stands in the file") {
    const Settings settings = parse(R"(
        [[view]]
        name = "a"
        filter.rebinding = false
        dns64.prefix = ""
        zone = [{name = "corp.example", file = "corp.zone"}]
        [[view]]
        name = "b"
        zone = [{name = "corp.example", file = "corp.zone"}]
        [filter]
        rebinding = true
        types = ["AAAA"]
        [dns64]
        prefix = "64:ff9b::/96")");
    const auto& views = settings.engine.views;
    CHECK(views.at(0).filter == dns::Filter{.types = {dns::RrType::aaaa}});
    CHECK(views.at(1).filter == settings.engine.filter);
    CHECK(!views.at(0).dns64.prefix);
    CHECK(views.at(1).dns64.prefix);
    CHECK(views.at(1).zones.at(0).holder == "a");
    CHECK(settings.views.at(1).zones.empty());

    const std::string view = "[[view]]\nname = 'a'\n";
    CHECK(complaint(view + view).contains("already a [[view]]"));
    CHECK(complaint("[[view]]\nname = '../a'").contains("letters, digits"));
    CHECK(complaint(view + "blocklists = ['ads']").contains(R"(no [[blocklist]] named "ads")"));
    CHECK(complaint(view + "[view.filter]\nrebindin = true")
              .contains(R"(in [view.filter]; did you mean "rebinding")"));
    CHECK(complaint(view + "[view.dns64]\nprefix = '64:ff9b::/80'").contains("view.dns64.prefix"));
    CHECK(complaint("[[blocklist]]\nname = 'a'\nurl = 'file:///etc/passwd'").contains("https://"));
    CHECK(complaint("[[blocklist]]\nname = 'a'\nfile = 'a'\nrefresh = '1h'").contains(R"(only with "url")"));
    CHECK(complaint("[[forward]]\nzone = 'lan'\nservers = '10.0.0.1'\nfallback = true")
              .contains("private name"));
}

TEST_CASE("the example shows exactly the keys that are read, and their true defaults") {
    std::vector<std::string> keys;
    std::string section;
    std::string uncommented;
    for (const std::string& line : lines_of("config/graftd.toml")) {
        const std::string live = is_commented_setting(line) ? line.substr(1) : line;
        if (live.starts_with('[')) {
            section = section_in(live);
            if (section.contains('.')) keys.push_back(section);  // its own keys are the top level's
        } else if (is_commented_setting(line) && !section.contains('.')) {
            keys.push_back(section + '.' + live.substr(0, live.find(' ')));
        }
        if (section == "key" || section == "tls" || live.starts_with("primaries =") ||
            live.starts_with("key ="))
            continue;
        if (live.starts_with("cookie-secret-file =") || live.starts_with("redis-user =") ||
            live.starts_with("redis-password-file ="))
            continue;
        if (section == "blocklist" && (live.starts_with("zone =") || live.starts_with("rules ="))) continue;
        if (live.starts_with("resolv-conf =") || live.starts_with("url =") || live.starts_with("refresh ="))
            continue;
        if (section == "blocklist" && live.starts_with("ca-file =")) continue;
        if (live.starts_with("password-file =") || (section == "dnstap" && live.starts_with("file =")))
            continue;
        if (!live.contains("/usr/share/")) uncommented += live + '\n';
    }
    CHECK_THAT(keys, Catch::Matchers::UnorderedEquals(known_keys()));

    Settings shown = parse(uncommented);
    shown.engine.resolver.routes.clear();
    const Settings defaults;
    CHECK(shown.server.listen == defaults.server.listen);
    CHECK(shown.engine.allow == defaults.engine.allow);
    CHECK(shown.sockets == defaults.sockets);
    CHECK(shown.web.uses_tls == defaults.web.uses_tls);
    CHECK(shown.dnstap.types == defaults.dnstap.types);
    CHECK(shown.dnstap.max_file_size == defaults.dnstap.max_file_size);
    CHECK(shown.engine.cache == defaults.engine.cache);
    CHECK(shown.engine.resolver == defaults.engine.resolver);
}

TEST_CASE("the reference describes exactly the keys that are read") {
    std::vector<std::string> keys;
    std::string section;
    for (const std::string& line : lines_of("docs/configuration.md")) {
        if (line.starts_with("## ")) section = line.starts_with("## `[") ? section_in(line) : "";
        if (!section.empty() && line.starts_with("| `")) {
            keys.push_back(section + '.' + line.substr(3, line.find('`', 3) - 3));
        }
    }
    CHECK_THAT(keys, Catch::Matchers::UnorderedEquals(known_keys()));
}

TEST_CASE("a network stands for its reverse zones") {
    const auto [network, first, last, count] =
        GENERATE(table<std::string, std::string, std::string, std::size_t>({
            {"192.168.1.0/24", "1.168.192.in-addr.arpa.", "1.168.192.in-addr.arpa.", 1},
            {"172.16.0.0/12", "16.172.in-addr.arpa.", "31.172.in-addr.arpa.", 16},
            {"192.0.2.128/25", "128.2.0.192.in-addr.arpa.", "255.2.0.192.in-addr.arpa.", 128},
            {"0.0.0.0/0", "in-addr.arpa.", "in-addr.arpa.", 1},
            {"fc00::/7", "c.f.ip6.arpa.", "d.f.ip6.arpa.", 2},
            {"fe80::/10", "8.e.f.ip6.arpa.", "b.e.f.ip6.arpa.", 4},
            {"0/25.2.0.192.in-addr.arpa", "0/25.2.0.192.in-addr.arpa.", "0/25.2.0.192.in-addr.arpa.", 1},
        }));
    const auto routes =
        parse("[[forward]]\nzone = '" + network + "'\nservers = '192.0.2.1'").engine.resolver.routes;
    REQUIRE(routes.size() == count);
    CHECK(to_text(routes.front().zone) == first);
    CHECK(to_text(routes.back().zone) == last);
    CHECK(routes.back().servers.size() == 1);
}

TEST_CASE("the sample names a zone file that is there") {
    const Settings settings = read_settings(source_folder / "config/sample/graftd.toml").value();
    CHECK(fs::is_regular_file(settings.zones.at(0).file));
}

}  // namespace graftd::config
