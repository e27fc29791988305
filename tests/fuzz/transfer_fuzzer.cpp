// Reads any bytes as what a primary sends: a byte of options, then messages framed as on TCP. Each is tried
// as a NOTIFY too. A receiver must see only sound records, and nothing may pass for signed without the key.
#include <cstdlib>

#include "dns/transfer/notify.hpp"
#include "dns/transfer/transfer.hpp"
#include "dns/wire/rdata_layout.hpp"
#include "dns/zone/zone_builder.hpp"

namespace {

using namespace graftd;
using namespace graftd::dns;

constexpr std::int64_t now = 1'700'000'000;
constexpr std::uint8_t asks_for_changes = 1;
constexpr std::uint8_t has_key = 2;

void require(bool holds) {
    if (!holds) std::abort();
}

struct Fixture {
    Fixture() {
        keyring.set_tsig_keys(std::array{TsigKey{*source.key, TsigAlgorithm::hmac_sha256, Buffer(32, 1)}});
    }

    rcu::ThreadRegistration registration;
    ZoneSource source{*Name::parse("example."), {Endpoint{}}, *Name::parse("xfer.")};
    Keyring keyring;
};

class CheckedStaging final : public Staging {
public:
    CheckedStaging(NameView apex, bool whole) : apex_{apex} {
        if (whole) builder_.emplace(apex, trie::Group{});
    }

    OrCause<> add(const RecordView& record) override {
        check(record);
        if (builder_ && !builder_->add(record, {})) return std::unexpected("refused");
        return {};
    }
    OrCause<> remove(const RecordView& record) override {
        require(!builder_);
        check(record);
        return {};
    }
    OrCause<> commit() override {
        if (builder_ && !std::move(*builder_).finish("")) return std::unexpected("refused");
        return {};
    }

private:
    void check(const RecordView& record) const {
        require(record.owner.is_within(apex_) && !is_meta_type(record.type));
        require(is_well_formed(record.type, record.rdata));
    }

    Name apex_;
    std::optional<ZoneBuilder> builder_;
};

class CheckedReceiver final : public Receiver {
public:
    explicit CheckedReceiver(NameView apex) : apex_{apex} {}

    std::optional<HeldCopy> held() override { return std::nullopt; }
    std::unique_ptr<Staging> stage_whole() override { return std::make_unique<CheckedStaging>(apex_, true); }
    std::unique_ptr<Staging> stage_changes() override {
        return std::make_unique<CheckedStaging>(apex_, false);
    }
    void confirm() override {}
    void expire() override {}

private:
    Name apex_;
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const Fixture& fixture = *new Fixture;
    if (size == 0) return 0;
    const ZoneSource& source = fixture.source;
    const bool keyed = (data[0] & has_key) != 0;

    CheckedReceiver receiver{source.apex};
    Transfer transfer{{.apex = source.apex,
                       .type = (data[0] & asks_for_changes) != 0 ? RrType::ixfr : RrType::axfr,
                       .held_serial = 1,
                       .key = keyed ? fixture.keyring.tsig_key(*source.key) : nullptr},
                      receiver};
    std::ignore = transfer.make_query(now);

    for (Bytes rest{data + 1, size - 1}; rest.size() >= 2 && !transfer.is_complete();) {
        const Bytes message = rest.subspan(2, std::min<std::size_t>(load_u16(rest.data()), rest.size() - 2));
        rest = rest.subspan(2 + message.size());
        require(!judge_notify(message, IpAddress{}, &source, fixture.keyring, now).primary);
        if (const auto read = transfer.read(message, now); !read) {
            require(printable(read.error()) == read.error());
            return 0;
        }
        require(!keyed);
    }
    if (!transfer.is_complete()) return 0;
    if (const auto staging = transfer.take_result().staging) std::ignore = staging->commit();
    return 0;
}
