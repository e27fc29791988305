#include "dns/text/line_reader.hpp"

#include <zlib.h>

#include <array>

#include "dns/text/encoding.hpp"
#include "dns/text/scalars.hpp"
#include "tests/support/catch.hpp"

namespace graftd::dns {
namespace {

using namespace std::string_literals;

std::string gzip(std::string text) {
    z_stream stream{};
    REQUIRE(deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY) == Z_OK);
    Buffer packed(deflateBound(&stream, text.size()));
    stream.next_in = reinterpret_cast<Bytef*>(text.data());
    stream.avail_in = static_cast<uInt>(text.size());
    stream.next_out = packed.data();
    stream.avail_out = static_cast<uInt>(packed.size());
    REQUIRE(deflate(&stream, Z_FINISH) == Z_STREAM_END);
    packed.resize(stream.total_out);
    deflateEnd(&stream);
    return std::string{as_text(packed)};
}

std::string utf16(std::u16string_view text, bool big_endian) {
    std::string bytes;
    for (const char16_t unit : text) {
        bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
        bytes += static_cast<char>(big_endian ? unit : unit >> 8);
    }
    return bytes;
}

// The text or the error, from a source that gives `piece` bytes at a time and has no known size.
std::string read(std::string_view bytes, std::size_t piece = 4096, std::size_t limit = max_small_text_size) {
    auto source = [whole = memory_input("", bytes), piece](MutableBytes buffer) mutable {
        return whole.read(buffer.first(std::min(piece, buffer.size())));
    };
    const auto text = read_text({"f", std::move(source)}, limit);
    return text ? *text : to_text(text.error());
}

TEST_CASE("a text reads the same however it was saved, and however it arrives", "[text]") {
    const std::string clean = "one\n\ncaf\u00e9 \u20ac \U0001F333\n";
    const std::u16string wide = u"one\r\n\r\ncaf\u00e9 \u20ac \U0001F333\r\n";
    const std::array saved{
        clean,
        "\ufeff" + clean,
        "one\n\n\ufeffcaf\u00e9 \u20ac \U0001F333"s,
        "one\r\n\r\ncaf\u00e9 \u20ac \U0001F333\x1a"s,
        "one\r\rcaf\u00e9 \u20ac \U0001F333\r"s,
        utf16(wide, false),
        utf16(wide, true),
        utf16(u"\ufeff" + wide, false),
        utf16(u"\ufeff" + wide, true),
        gzip(clean),
        gzip(clean.substr(0, 9)) + gzip("") + gzip(clean.substr(9)),
        gzip(utf16(u"\ufeff" + wide, false)),
    };
    const std::size_t piece = GENERATE(1, 3, 4096);
    for (const std::string& bytes : saved) {
        CAPTURE(printable(bytes), piece);
        CHECK(read(bytes, piece) == clean);
    }
}

TEST_CASE("tiny texts, and those larger than a buffer, are read whole", "[text]") {
    CHECK(read("").empty());
    CHECK(read("a") == "a\n");
    CHECK(read(utf16(u"a", false)) == "a\n");
    CHECK(read("caf\xe9") == "caf\xe9\n");

    std::string large;
    for (std::size_t size = 0; size < 700; ++size) large += std::string(size, 'x') + '\n';
    CHECK(read(large, 100'000) == large);
    CHECK(read(gzip(large)) == large);
}

TEST_CASE("what is not a whole text is refused with the cause", "[text]") {
    const std::string packed = gzip("one\ntwo\nthree\n");
    CHECK_THAT(read(packed.substr(0, packed.size() - 1)),
               Catch::Matchers::EndsWith("gzip data is cut short"));
    CHECK_THAT(read(packed + "trailer"), Catch::Matchers::EndsWith("gzip data is damaged"));
    CHECK(read("a\nb\0c"s + "\nlonger text") ==
          "f:2: the line has a zero byte: the file is damaged, or is not text");
    CHECK(read(utf16(u"first\nb"s + char16_t{0xd800} + u"c", true)) ==
          "f:2: the UTF-16 text has half of a surrogate pair");
    CHECK(read(utf16(u"first\n", false) + "b") == "f:2: the UTF-16 text ends in the middle of a character");
    CHECK(read("\xff\xfe\0\0a\0\0\0"s) == "f: this is UTF-32 text; save it as UTF-8, plain or gzipped");
    CHECK(read("PK\3\4....") == "f: this is a zip archive; save it as UTF-8, plain or gzipped");
    CHECK(to_text(read_text_file("/no/such\nfile").error()) ==
          "/no/such\\010file: cannot open: No such file or directory");
    CHECK(to_text(read_text_file("/").error()) == "/: cannot read: Is a directory");
}

TEST_CASE("a source that fails half-way is an error, not a short text", "[text]") {
    auto source = [whole = memory_input("", "first line\nsecond, cut")](MutableBytes buffer) mutable {
        const auto count = whole.read(buffer);
        return *count > 0 ? count : std::unexpected("the client went away");
    };
    LineReader lines{{"f", std::move(source)}};
    CHECK(lines.next() == "first line");
    CHECK(!lines.next());
    REQUIRE(lines.error());
    CHECK(to_text(*lines.error()) == "f:2: the client went away");
}

TEST_CASE("sizes are limited, also once gzip is expanded", "[text]") {
    const std::string text(1000, '\n');
    CHECK(read(text, 64, 1000) == text);
    CHECK_THAT(read(text, 64, 999), Catch::Matchers::EndsWith("larger than the limit of 999 bytes"));
    CHECK_THAT(read(gzip(text), 64, 999), Catch::Matchers::EndsWith("larger than the limit of 999 bytes"));
    CHECK(read_text(memory_input("f", text), 999).error().line == 0);

    CHECK(read(std::string(max_line_size, 'x')).size() == max_line_size + 1);
    CHECK(read("\n" + std::string(max_line_size + 1, 'x')) == "f:2: the line is longer than 1048576 bytes");
}

TEST_CASE("a duration is seconds, or numbers with units", "[text]") {
    CHECK(parse_duration("0") == 0U);
    CHECK(parse_duration("1W2d3H4m5s") == 788'645U);
    CHECK(parse_duration("4294967295") == 4'294'967'295U);
    for (const char* bad : {"", "h", "1h30", "-1", "1x", "1 h", "1.5h", "4294967296", "7102w", "1hh"}) {
        CAPTURE(bad);
        CHECK(!parse_duration(bad));
    }
}

TEST_CASE("bytes are encoded as in the test vectors of RFC 4648", "[text]") {
    const auto [encoding, plain, text] = GENERATE(table<Encoding, std::string, std::string>({
        {Encoding::base64, "", ""},
        {Encoding::base64, "f", "Zg=="},
        {Encoding::base64, "fo", "Zm8="},
        {Encoding::base64, "foobar", "Zm9vYmFy"},
        {Encoding::base32hex, "f", "CO"},
        {Encoding::base32hex, "foobar", "CPNMUOJ1E8"},
        {Encoding::hex, "foobar", "666F6F626172"},
    }));
    CHECK(encode(encoding, as_bytes(plain)) == text);
    CHECK(decode(encoding, " " + text + "\n") == Buffer(plain.begin(), plain.end()));
}

TEST_CASE("encoded text that is cut, padded wrongly or foreign is refused", "[text]") {
    for (const char* bad : {"Z", "Zg", "Zg=", "Zg===", "Zh==", "Zg==Zg==", "Zm9v=", "Zm-v"}) {
        CAPTURE(bad);
        CHECK(!decode(Encoding::base64, bad));
    }
    CHECK(!decode(Encoding::hex, "660"));
    CHECK(!decode(Encoding::hex, "6g"));
    CHECK(!decode(Encoding::base32hex, "CO0"));
}

}  // namespace
}  // namespace graftd::dns
