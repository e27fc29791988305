#include "dns/dnssec/denial.hpp"

#include "tests/dns/support/matchers.hpp"
#include "tests/dns/support/signer.hpp"

namespace graftd::dns::testing {
namespace {

class Records {
public:
    explicit Records(std::vector<RRset> rrsets) : rrsets_{std::move(rrsets)} {
        for (const RRset& rrset : rrsets_) views_.push_back(rrset.view());
    }
    [[nodiscard]] Denial in(const Name& zone) { return {zone, views_, budget}; }

    ValidationBudget budget;

private:
    std::vector<RRset> rrsets_;
    std::vector<RRsetView> views_;
};

const Name zone = name_of("example.");

std::vector<RRset> signed_example(const Signing& signing) {
    return sign_zone(
        rrsets_of("@ SOA ns admin 1 1 1 1 1\n@ NS ns\nwww A 192.0.2.1\nalias CNAME www\na.empty TXT a\n"
                  "*.wild TXT a\nchild NS elsewhere.\nmoved DNAME elsewhere.",
                  zone),
        SigningKey{"example."}, signing);
}

TEST_CASE("the NSEC3 hash is that of RFC 5155 appendix A") {
    const RRset parameters = rrsets_of("example. NSEC3PARAM 1 0 12 aabbccdd").at(0);
    const Nsec3Hash hash = nsec3_hash(name_of("A.example."), {parameters.records().front()});
    CHECK(as_text(to_label(hash)) == "35mthgpgcu1qg68fab165klnsnk3dpvl");
    CHECK(hash_of_label(as_bytes("35MTHGPGCU1QG68FAB165KLNSNK3DPVL")) == hash);
}

TEST_CASE("a whole chain proves what is true and nothing else") {
    Records records{signed_example({.nsec3 = GENERATE(false, true)})};
    Denial denial = records.in(zone);
    using enum RrType;
    struct Case {
        std::string_view name;
        RrType type;
        bool no_name;
        bool no_data;
    };
    for (const Case& each : std::initializer_list<Case>{
             {"nx.example.", a, true, false},
             {"a.www.example.", a, true, false},
             {"zzz.example.", a, true, false},
             {"www.example.", a, false, false},
             {"www.example.", mx, false, true},
             {"alias.example.", mx, false, false},
             {"empty.example.", a, false, true},
             {"x.wild.example.", txt, false, false},
             {"x.wild.example.", a, false, true},
             {"child.example.", ds, false, true},
             {"child.example.", a, false, false},
             {"x.child.example.", a, false, false},
             {"x.moved.example.", a, false, false},
             {"example.", ds, false, false},
             {"zzz.", a, false, false},
         }) {
        CAPTURE(each.name, each.type);
        CHECK(denial.no_name(name_of(each.name)).has_value() == each.no_name);
        CHECK(denial.no_data(name_of(each.name), each.type).has_value() == each.no_data);
    }
    CHECK(denial.no_data(name_of("child.example."), ds)->unsigned_delegation);
    CHECK_FALSE(denial.no_data(name_of("www.example."), ds)->unsigned_delegation);
    CHECK(denial.no_closer_match(name_of("x.y.wild.example."), name_of("wild.example.")));
    CHECK_FALSE(denial.no_closer_match(name_of("x.www.example."), zone));
}

TEST_CASE("records that reach outside their zone prove nothing") {
    CHECK(Records{rrsets_of("example. NSEC z.example. SOA NS")}.in(zone).no_name(name_of("nx.example.")));
    CHECK_FALSE(Records{rrsets_of("example. NSEC other. SOA NS")}.in(zone).no_name(name_of("nx.example.")));
    CHECK_FALSE(Records{rrsets_of("a. NSEC z.example. A")}.in(zone).no_name(name_of("nx.example.")));
    const Name root;
    CHECK_FALSE(Records{signed_example({.nsec3 = true})}.in(root).no_name(name_of("nx.example.")));
}

TEST_CASE("compact denial serves for both kinds of answer") {
    Records records{rrsets_of("nx.example. NSEC \\000.nx.example. RRSIG NSEC TYPE128")};
    CHECK(records.in(zone).no_data(name_of("nx.example."), RrType::a)->secure);
    CHECK(records.in(zone).no_name(name_of("nx.example."))->secure);
}

TEST_CASE("NSEC3 work is bounded") {
    CHECK(Records{signed_example({.nsec3 = true, .iterations = 50})}
              .in(zone)
              .no_name(name_of("nx.example."))
              ->secure);
    Records costly{signed_example({.nsec3 = true, .iterations = 51})};
    CHECK(costly.in(zone).no_name(name_of("nx.example."))->note->code == Ede::unsupported_nsec3_iterations);
    CHECK(costly.budget.hashes == 0);

    std::string deep = "example.";
    for (int label = 0; label < 118; ++label) deep.insert(0, "x.");
    Records records{signed_example({.nsec3 = true})};
    for (int round = 0; round < 5; ++round) CHECK(records.in(zone).no_name(name_of(deep)));
    CHECK_THAT(records.in(zone).no_name(name_of(deep)).error().text, mentions("limit of 600 NSEC3 hashes"));
}

}  // namespace
}  // namespace graftd::dns::testing
