#include "tests/dns/simulation/reply_bytes.hpp"

#include <algorithm>

#include "dns/wire/message_writer.hpp"

namespace graftd::dns::simulation {
namespace {

constexpr std::size_t room_for_opt = 64;
constexpr std::uint8_t pointer_mark = 0xc0;

}  // namespace

bool has_upper_case(NameView name) noexcept {
    return std::ranges::any_of(name.wire(), [](std::uint8_t byte) { return fold_case(byte) != byte; });
}

Buffer reply_bytes(const testing::Asked& asked, const Message& message, bool opt_has_owner) {
    Header header = message.header;
    header.id = asked.header.id;
    header.set(Flag::qr);
    header.set(Flag::rd, asked.header.has(Flag::rd));
    header.set(message.rcode);

    static std::array<std::uint8_t, max_message_size> space;
    const std::size_t udp_size = message.has_edns ? edns_udp_size : plain_udp_size;
    MessageWriter writer{
        MutableBytes{space}.first(asked.transport == Transport::udp ? udp_size : space.size()), header};
    if (message.question) writer.add_question(message.question->name, message.question->type);
    writer.reserve(room_for_opt);
    const auto put = [&](Section section, std::span<const RRset> rrsets) {
        return std::ranges::all_of(
            rrsets, [&](const RRset& rrset) { return writer.add(section, rrset.view(), message.has_edns); });
    };
    if (!put(Section::answer, message.answer) || !put(Section::authority, message.authority) ||
        !put(Section::additional, message.additional)) {
        writer.truncate();
    }
    const auto opt_start = static_cast<std::ptrdiff_t>(writer.size());
    if (message.has_edns && writer.add_opt(message.rcode, true) && !message.cookie.empty())
        std::ranges::copy(message.cookie, writer.add_option(EdnsOption::cookie, message.cookie.size()));

    Buffer wire(space.data(), space.data() + writer.size());
    if (opt_has_owner && message.has_edns && message.question) {
        wire[opt_start] = Header::size;
        wire.insert(wire.begin() + opt_start, pointer_mark);
    }
    return wire;
}

}  // namespace graftd::dns::simulation
