// Feeds what a client may send first: a PROXY header, or HTTP of either version, in pieces of a size that the
// first byte sets.
#include <algorithm>
#include <cstdlib>

#include "daemon/net/codec/doh_request.hpp"
#include "daemon/net/codec/http_codecs.hpp"
#include "daemon/net/listen/proxy_header.hpp"

namespace {

using namespace graftd;
using namespace graftd::daemon;

void require(bool condition) {
    if (!condition) std::abort();
}

class Replay final : public Stream {
public:
    Replay(dns::Bytes bytes, std::size_t piece) : bytes_{bytes}, piece_{piece} {}

    Moved read(dns::MutableBytes into) override {
        require(!into.empty());  // a socket would report its end
        if (bytes_.empty()) return std::unexpected(std::error_code{});
        const std::size_t size = std::min({into.size(), bytes_.size(), piece_});
        std::ranges::copy(bytes_.first(size), into.begin());
        bytes_ = bytes_.subspan(size);
        return size;
    }
    Moved write(dns::Bytes bytes) override { return bytes.size(); }
    void finish_writing() override {}
    void await_readable() override {}
    void await_writable() override {}

private:
    dns::Bytes bytes_;
    std::size_t piece_;
};

// Each query is its own reply.
void serve_queries(Stream& stream) {
    ReadBuffer input;
    WriteBuffer output;
    std::unique_ptr<Codec> codec;
    while (input.fill(stream, codec ? codec->input_needed() : ProxyHeader::max_size)) {
        if (!codec) codec = make_http_codec(input, output, 100);
        if (!codec) continue;
        while (const auto query = codec->next_query()) {
            require(query->message.size() >= dns::Header::size &&
                    query->message.size() <= doh::max_body_size);
            const dns::Buffer reply(query->message.begin(), query->message.end());
            codec->answer(query->tag, reply);
        }
        codec->compose();
        require(output.flush(stream).has_value());
        if (codec->is_over()) return;
    }
    if (codec) codec->announce_close();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    if (size == 0) return 0;
    const dns::Bytes bytes{data + 1, size - 1};

    if (const auto header = ProxyHeader::read(bytes)) {
        require(header->size <= bytes.size());
        require(ProxyHeader::read(bytes.first(header->size - 1)).error() == ProxyHeader::Fault::incomplete);
    }
    Replay stream{bytes, std::size_t{data[0]} * data[0] + 1};
    serve_queries(stream);
    return 0;
}
