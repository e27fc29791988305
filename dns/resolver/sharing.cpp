#include "dns/resolver/sharing.hpp"

#include "dns/cache/flush_log.hpp"
#include "dns/resolver/alarm.hpp"
#include "dns/resolver/remote_cache.hpp"
#include "dns/wire/message_writer.hpp"

namespace graftd::dns {
namespace {

constexpr std::uint8_t version = 1;

// Nothing for a name that this resolver's own zones have a say in: others may not have those.
std::optional<std::string> key_for(const Resolution& resolution, const Question& question) {
    if (resolution.services.remote_cache == nullptr || resolution.mode() == Resolution::Mode::explain)
        return std::nullopt;
    const Cut cut = resolution.configured_cut(authority_name(question));
    if (cut.is_authoritative()) return std::nullopt;
    std::string route = cut.route != nullptr ? to_text(lower_case(cut.zone)) : "-";
    if (const Partition partition = resolution.view().partition; partition != Partition::top_level)
        route += fmt::format("{:016x}", std::to_underlying(partition));
    return fmt::format("graftd:{}:{}:{}:{}", version, route, lower_case(question.name), question.type);
}

std::optional<Buffer> encode(const CacheEntry& cache_entry, std::int64_t unix_time) {
    const EntryView entry = cache_entry.view();
    Header header;
    header.set(rcode_of(entry.kind()));
    std::array<std::uint8_t, RemoteCache::max_value_size / 2> message;
    MessageWriter writer{message, header};
    bool fits = writer.add(Section::answer, cache_entry.rrset(), true);
    entry.for_each_extra(entry.lifetime(), [&](Section section, const RRsetView& rrset) {
        fits = fits && writer.add(section, rrset, true);
    });
    if (!fits) return std::nullopt;

    Buffer value{version, entry.head().internal ? std::uint8_t{1} : std::uint8_t{0}};
    append_u64(value, unix_time);
    append_u32(value, entry.lifetime());
    append(value, Bytes{message}.first(writer.size()));
    return value;
}

std::optional<Statement> decode(Bytes value, const Question& question, const Services& services) {
    FieldReader fields{value};
    if (fields.u8() != version) return std::nullopt;
    const bool is_from_referral = fields.u8() != 0;
    const std::uint64_t fetched = fields.u64();
    const std::uint32_t lifetime = fields.u32();
    auto message = Message::parse(fields.rest());

    const auto now = static_cast<std::uint64_t>(services.clock.unix_time());
    if (!message || fetched > now + FlushLog::clock_skew) return std::nullopt;
    if (services.flushes.hides(question.name, static_cast<std::int64_t>(fetched))) return std::nullopt;
    // What is about to expire is what a prefetch wants replaced.
    const std::uint64_t age = now - std::min(now, fetched);
    if (age >= lifetime - lifetime / 10) return std::nullopt;

    for (auto* const section : {&message->answer, &message->authority}) {
        for (RRset& rrset : *section)
            rrset.ttl = std::min(rrset.ttl, static_cast<std::uint32_t>(lifetime - age));
    }
    ResponseType classified = classify_forwarded(*message, question);
    auto* const statement = std::get_if<Statement>(&classified);
    if (statement == nullptr) return std::nullopt;
    statement->is_from_referral = is_from_referral;
    return std::move(*statement);
}

}  // namespace

void share(Resolution& resolution, const Question& question, const CacheEntry& cache_entry) {
    const EntryView entry = cache_entry.view();
    const bool is_of_use =
        entry.role() == Role::data || (entry.role() == Role::internal && question.type == RrType::ds);
    if (!is_of_use || entry.lifetime() == 0) return;
    const auto key = key_for(resolution, question);
    const auto value = key ? encode(cache_entry, resolution.services.clock.unix_time()) : std::nullopt;
    if (value) resolution.services.remote_cache->put(*key, *value, entry.lifetime());
}

Task<std::optional<Statement>> ask_remote_cache(Resolution& resolution, const Frame& frame) {
    const std::optional<std::string> key = key_for(resolution, frame.question);
    if (!key) co_return std::nullopt;

    Alarm alarm{resolution.services.network};
    Buffer value;
    const std::function<void(Bytes)> take = [&](Bytes bytes) {
        append(value, bytes);
        alarm.ring();
    };
    const std::unique_ptr<Operation> request = resolution.services.remote_cache->get(*key, take);
    if (!request) co_return std::nullopt;
    co_await alarm.sleep(max_server_timeout);

    std::optional<Statement> statement = decode(value, frame.question, resolution.services);
    if (statement && statement->is_from_referral && frame.purpose == Purpose::client) statement.reset();
    co_return statement;
}

}  // namespace graftd::dns
