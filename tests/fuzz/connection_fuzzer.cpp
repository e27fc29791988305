// Feeds what a client may send first: a PROXY header, or HTTP of either version, in pieces of a size that the
// first byte sets.
#include <algorithm>
#include <cstdlib>

#include "daemon/doh/exchange.hpp"
#include "daemon/doh/http.hpp"
#include "daemon/listen/proxy_header.hpp"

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
void converse(Stream& stream) {
    Inbox inbox;
    MessageOutbox outbox;
    std::unique_ptr<Dialogue> dialogue;
    while (inbox.fill(stream, dialogue ? dialogue->input_needed() : ProxyHeader::max_size)) {
        if (!dialogue) dialogue = open_http_dialogue(inbox, outbox, 100);
        if (!dialogue) continue;
        while (const auto query = dialogue->next_query()) {
            require(query->message.size() >= dns::Header::size &&
                    query->message.size() <= doh::max_body_size);
            const dns::Buffer reply(query->message.begin(), query->message.end());
            dialogue->answer(query->ticket, reply);
        }
        dialogue->compose();
        require(outbox.flush(stream).has_value());
        if (dialogue->is_over()) return;
    }
    if (dialogue) dialogue->take_leave();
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
    converse(stream);
    return 0;
}
