#include "daemon/net/loop/stream.hpp"

#include "tests/daemon/support.hpp"

namespace graftd::daemon::test {
namespace {

// Takes a few bytes at a time, and notes what it is shown.
class SlowStream final : public Stream {
public:
    static constexpr std::size_t piece = 97;

    Moved read(dns::MutableBytes) override { return 0; }
    Moved write(dns::Bytes bytes) override { return write_records(bytes, 0, {}); }
    Moved write_records(dns::Bytes bytes, std::size_t start, std::span<const std::size_t> ends) override {
        if (&bytes[start] != next_) shifted += bytes.size() - start;
        const std::size_t size = std::min(piece, bytes.size() - start);
        for (auto end = std::ranges::upper_bound(ends, start); end != ends.end() && *end <= start + size;
             ++end)
            record_ends.push_back(taken.size() + *end - start);
        dns::append(taken, bytes.subspan(start, size));
        next_ = bytes.data() + start + size;
        largest_buffer = std::max(largest_buffer, bytes.size());
        return size;
    }
    void finish_writing() override {}
    void await_readable() override {}
    void await_writable() override {}

    Buffer taken;
    std::vector<std::size_t> record_ends;
    std::size_t shifted = 0;  // bytes that were not where they had been
    std::size_t largest_buffer = 0;

private:
    const std::uint8_t* next_ = nullptr;
};

struct WriteBufferRig {
    void add(std::size_t number) {
        const Buffer message(20 + number % 50, static_cast<std::uint8_t>(number));
        output.add(message);
        dns::append(sent, framed({message}));
        ends.push_back(sent.size());
    }
    void drain() {
        while (!output.empty() && output.flush(stream)) {
        }
        CHECK(stream.taken == sent);
        CHECK(stream.record_ends == ends);
    }

    WriteBuffer output;
    SlowStream stream;
    Buffer sent;
    std::vector<std::size_t> ends;
};

TEST_CASE("a backlog leaves in pieces, a record for each message, and is not shifted for each piece") {
    WriteBufferRig rig;
    for (std::size_t number = 0; number < 5000; ++number) rig.add(number);
    rig.drain();
    CHECK(rig.stream.shifted <= 2 * rig.sent.size());
}

TEST_CASE("a write buffer that is never empty does not keep what it has sent") {
    WriteBufferRig rig;
    for (std::size_t number = 0; number < 5000;) {
        while (rig.output.size() < 1000) rig.add(number++);
        REQUIRE(rig.output.flush(rig.stream));
    }
    rig.drain();
    CHECK(rig.stream.largest_buffer < 2500);
}

}  // namespace
}  // namespace graftd::daemon::test
