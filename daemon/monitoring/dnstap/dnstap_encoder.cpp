#include "daemon/monitoring/dnstap/dnstap_encoder.hpp"

#include <protozero/buffer_fixed.hpp>
#include <protozero/pbf_writer.hpp>

#include "daemon/system/clock.hpp"
#include "daemon/system/version.hpp"

namespace graftd::daemon {
namespace {

// The numbers of dnstap.proto.
namespace dnstap_field {
enum : std::uint8_t { identity = 1, version = 2, message = 14, type = 15 };
}
namespace message_field {
enum : std::uint8_t {
    type = 1,
    socket_family = 2,
    socket_protocol = 3,
    query_address = 4,
    response_address = 5,
    query_port = 6,
    response_port = 7,
    query_time_sec = 8,
    query_time_nsec = 9,
    query_message = 10,
    response_time_sec = 12,
    response_time_nsec = 13,
    response_message = 14,
};
}
constexpr int frame_of_message = 1;
constexpr int family_inet = 1;
constexpr int family_inet6 = 2;
constexpr std::array<int, config::dnstap_type_count> message_types{5, 6, 3, 4, 7, 8};  // by DnstapType
constexpr std::array socket_protocols{1, 2, 3, 4};                                     // by Transport

// A message of the greatest size, and all the other fields.
constexpr std::size_t max_frame_size = 65535 + 1024;

using FrameWriter = protozero::basic_pbf_writer<protozero::fixed_size_buffer_adaptor>;

void add_octets(FrameWriter& out, protozero::pbf_tag_type field, dns::Bytes bytes) {
    out.add_bytes(field, reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

void add_party(FrameWriter& out, protozero::pbf_tag_type address_field, protozero::pbf_tag_type port_field,
               const WireNote::Party& party) {
    if (party.address != dns::IpAddress{}) add_octets(out, address_field, party.address.bytes());
    if (party.port != 0) out.add_uint32(port_field, party.port);
}

void add_time(FrameWriter& out, protozero::pbf_tag_type seconds_field,
              protozero::pbf_tag_type nanoseconds_field, Duration unix_time) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(unix_time);
    out.add_uint64(seconds_field, static_cast<std::uint64_t>(seconds.count()));
    out.add_fixed32(nanoseconds_field,
                    static_cast<std::uint32_t>(std::chrono::nanoseconds{unix_time - seconds}.count()));
}

bool is_response(DnstapType type) noexcept {
    return type == DnstapType::client_response || type == DnstapType::resolver_response ||
           type == DnstapType::forwarder_response;
}

}  // namespace

DnstapEncoder::DnstapEncoder(std::string_view identity) : frame_(max_frame_size) {
    protozero::pbf_writer out{preamble_};
    out.add_bytes(dnstap_field::identity, std::string{identity});
    out.add_bytes(dnstap_field::version, std::string{"graftd "}.append(version));
    out.add_enum(dnstap_field::type, frame_of_message);
}

void DnstapEncoder::read_clocks() noexcept {
    to_unix_time_ = read_clock(CLOCK_REALTIME) - steady_now();
}

dns::Bytes DnstapEncoder::encode(const WireNote& note, dns::Bytes message) {
    namespace field = message_field;
    protozero::fixed_size_buffer_adaptor buffer{reinterpret_cast<char*>(frame_.data()), frame_.size()};
    buffer.append(preamble_.data(), preamble_.size());
    FrameWriter frame{buffer};
    FrameWriter out{frame, dnstap_field::message};
    out.add_enum(field::type, message_types[std::to_underlying(note.type)]);
    out.add_enum(field::socket_family, note.asker.address.is_v4() ? family_inet : family_inet6);
    out.add_enum(field::socket_protocol, socket_protocols[std::to_underlying(note.transport)]);
    add_party(out, field::query_address, field::query_port, note.asker);
    add_party(out, field::response_address, field::response_port, note.responder);
    add_time(out, field::query_time_sec, field::query_time_nsec,
             note.asked.time_since_epoch() + to_unix_time_);
    if (is_response(note.type)) {
        add_time(out, field::response_time_sec, field::response_time_nsec,
                 note.answered.time_since_epoch() + to_unix_time_);
    }
    add_octets(out, is_response(note.type) ? field::response_message : field::query_message, message);
    out.commit();
    return dns::Bytes{frame_}.first(buffer.size());
}

}  // namespace graftd::daemon
