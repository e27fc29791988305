#include "dns/text/master_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "dns/text/characters.hpp"
#include "dns/text/generate.hpp"
#include "dns/text/record_syntax.hpp"
#include "dns/text/scalars.hpp"
#include "dns/wire/message.hpp"
#include "dns/wire/rdata.hpp"

namespace graftd::dns {
namespace {

using Result = std::expected<void, TextError>;

// What an included file inherits, and cannot change for the file that includes it.
struct CurrentNames {
    Name origin;
    std::optional<Name> owner;
};

// The signature that `dig axfr` prints after each message of a signed transfer.
bool is_transfer_signature(Tokens after_owner) noexcept {
    return after_owner.size() > 2 && after_owner[1].text == "ANY" && after_owner[2].text == "TSIG";
}

// A setting of the Windows DNS server, which it saves as if it were a record.
bool is_wins_setting(Tokens after_owner) noexcept {
    constexpr std::size_t max_head_tokens = 3;
    const Tokens head = after_owner.first(std::min(after_owner.size(), max_head_tokens));
    const auto type = std::ranges::find_if(
        head, [](const Token& token) { return token.text != "IN" && !parse_duration(token.text); });
    return type != head.end() && (type->text == "WINS" || type->text == "WINSR");
}

// The TTL that a record inherits in the manner of RFC 1035: that of the one before it. As in BIND, that
// is the TTL of its RRset, which the first record with this type among the owner's adjacent lines sets.
class InheritedTtl {
public:
    [[nodiscard]] std::optional<std::uint32_t> get() const noexcept { return ttl_; }

    void follow(const RecordView& record) {
        if (record.owner != owner_) {
            owner_ = record.owner;
            rrsets_.clear();
        }
        const bool is_signature = record.type == RrType::rrsig;
        const Kind kind{record.type, is_signature ? RrsigView{record.rdata}.type_covered() : RrType{}};
        const auto rrset = std::ranges::find(rrsets_, kind, &Seen::kind);
        ttl_ = rrset == rrsets_.end() ? record.ttl : rrset->ttl;
        if (rrset == rrsets_.end() && rrsets_.size() < max_rrsets) rrsets_.push_back({kind, record.ttl});
    }

private:
    static constexpr std::size_t max_rrsets = 256;  // bounds the search
    using Kind = std::pair<RrType, RrType>;
    struct Seen {
        Kind kind;
        std::uint32_t ttl;
    };

    std::optional<std::uint32_t> ttl_;
    Name owner_;
    std::vector<Seen> rrsets_;
};

class MasterFileParser {
public:
    MasterFileParser(const MasterFileOptions& options, const RecordSink& sink)
        : options_{options}, limits_{options.limits}, sink_{sink}, names_{options.origin} {}

    Result read_file(Input input) {
        open_files_.push_back(input.identity.empty() ? input.name : input.identity);
        LineReader lines{std::move(input), limits_.size};
        Lexer lexer;
        while (const auto line = lines.next()) {
            if (lexer.is_finished()) position_ = lines.position();
            if (auto spent = spend_text(line->size() + 1); !spent) return spent;
            if (auto added = lexer.add_line(*line); !added) {
                return std::unexpected(lines.position().error(std::move(added.error())));
            }
            if (!lexer.is_finished() || lexer.tokens().empty()) continue;
            if (auto read = read_entry(lexer.tokens()); !read) return read;
        }
        if (lines.error()) return std::unexpected(*lines.error());
        if (!lexer.is_finished()) return fail(lexer.unfinished_cause());
        open_files_.pop_back();
        return {};
    }

private:
    Result read_entry(Tokens tokens) {
        const Token& first = tokens.front();
        const bool is_directive = !first.spaced && !first.quoted && first.text.starts_with('$');
        if (is_directive && is_keyword(first.text, "$INCLUDE")) return include(tokens.subspan(1));

        auto read = is_directive ? read_directive(first.text, tokens.subspan(1)) : read_owned_record(tokens);
        if (const auto suspicion = find_suspect_character(tokens)) {
            if (!read) {
                read.error().cause += fmt::format(" ({})", *suspicion);
            } else {
                warn_once(*suspicion);
            }
        }
        return read;
    }

    Result read_owned_record(Tokens tokens) {
        const Token& first = tokens.front();
        if (first.spaced) return read_record(tokens);
        const auto owner = parse_name(without_slip(tokens), names_.origin);
        if (!owner) return fail(owner.error());
        if (is_transfer_signature(tokens.subspan(1))) return {};
        names_.owner = *owner;
        return read_record(tokens.subspan(1));
    }

    // The owner as it was meant. Hosting providers' exports have these two slips.
    std::string_view without_slip(Tokens tokens) {
        const std::string_view owner = tokens.front().text;
        if (owner.size() > 2 && owner.ends_with(".@") && !owner.ends_with("\\.@")) [[unlikely]] {
            warn_once("an owner that ends in '.@' is taken to end in the origin");
            return owner.substr(0, owner.size() - 2);
        }
        if (!dotless_origin_.empty() && is_keyword(owner, dotless_origin_) &&
            names_.origin == options_.origin)
            return "@";
        if (records_ > 0 || owner.ends_with('.') || names_.origin.is_root()) return owner;

        Tokens rest = tokens.subspan(1);
        const auto head = take_record_head(rest);
        const auto absolute = Name::parse(owner);
        if (!head || head->type != RrType::soa || !absolute || *absolute != names_.origin) return owner;
        warn(fmt::format("the SOA's owner {} lacks its final dot, and is taken for the origin",
                         excerpt(owner)));
        dotless_origin_ = owner;
        return "@";
    }

    Result read_record(Tokens tokens) {
        if (!names_.owner) return fail("the line begins with white space, but no owner name comes before it");
        Tokens data = tokens;
        const auto head = take_record_head(data);
        if (head) return emit(*names_.owner, *head, data);
        if (!is_wins_setting(tokens)) return fail(head.error());
        warn("skipped a WINS lookup setting, which only the Windows DNS server can use");
        return {};
    }

    Result read_directive(std::string_view name, Tokens arguments) {
        if (is_keyword(name, "$ORIGIN")) return set_origin(arguments);
        if (is_keyword(name, "$TTL")) return set_default_ttl(arguments);
        if (is_keyword(name, "$GENERATE")) return generate(arguments);
        if (!is_keyword(name, "$DATE")) return fail("unknown directive " + excerpt(name));
        warn("ignored $DATE: TTLs are taken as written");
        return {};
    }

    Result set_origin(Tokens arguments) {
        if (arguments.size() != 1) return fail("expected $ORIGIN NAME");
        const auto origin = parse_name(arguments[0].text, names_.origin);
        if (!origin) return fail(origin.error());
        names_.origin = *origin;
        return {};
    }

    Result set_default_ttl(Tokens arguments) {
        if (arguments.size() != 1) return fail("expected $TTL DURATION");
        const auto ttl = parse_ttl(arguments[0].text);
        if (!ttl) return fail(ttl.error());
        default_ttl_ = in_range(*ttl);
        return {};
    }

    Result include(Tokens arguments) {
        if (!options_.open_include) return fail("$INCLUDE is not allowed here");
        if (arguments.empty() || arguments.size() > 2) return fail("expected $INCLUDE FILE [ORIGIN]");
        const auto origin = parse_name(arguments.size() == 2 ? arguments[1].text : "@", names_.origin);
        if (!origin) return fail(origin.error());

        const std::string path{arguments[0].text};
        auto input = options_.open_include(path, std::string{position_.file});
        if (!input) return fail(fmt::format("cannot include {}: {}", excerpt(path), input.error()));
        if (std::ranges::count(open_files_, input->identity.empty() ? input->name : input->identity) > 0) {
            return fail(fmt::format("$INCLUDE loop: {} is already being read", excerpt(path)));
        }
        if (open_files_.size() > limits_.include_depth) {
            return fail(fmt::format("$INCLUDE is nested deeper than the limit of {}", limits_.include_depth));
        }
        if (++included_files_ > limits_.included_files) {
            return fail(fmt::format("more than the limit of {} files are included", limits_.included_files));
        }

        const CurrentNames outer = names_;
        names_.origin = *origin;
        auto read = read_file(std::move(*input));
        names_ = outer;
        return read;
    }

    Result generate(Tokens arguments) {
        constexpr std::string_view usage =
            "expected $GENERATE RANGE OWNER [TTL] [CLASS] TYPE DATA, with DATA in quotes if it has spaces";
        if (arguments.size() < 2) return fail(std::string{usage});
        const auto range = GenerateRange::parse(arguments[0].text);
        if (!range) return fail(range.error());
        Tokens data = arguments.subspan(2);
        const auto head = take_record_head(data);
        if (!head) return fail(head.error());
        if (data.size() != 1) return fail(std::string{usage});

        generated_records_ += range->count();
        if (generated_records_ > limits_.generated_records) {
            return fail(fmt::format("$GENERATE would make {} records, more than the limit of {}",
                                    generated_records_, limits_.generated_records));
        }
        for (std::int64_t value = range->start; value <= range->stop; value += range->step) {
            if (auto made = generate_one(arguments[1].text, *head, data[0].text, value); !made) return made;
        }
        return {};
    }

    Result generate_one(std::string_view owner_template, const RecordHead& head,
                        std::string_view data_template, std::int64_t value) {
        if (auto made = expand_template(owner_template, value, generated_); !made) return fail(made.error());
        const auto owner = parse_name(generated_, names_.origin);
        if (!owner) return fail(owner.error());

        if (auto made = expand_template(data_template, value, generated_); !made) return fail(made.error());
        const std::size_t size = owner_template.size() + std::max(generated_.size(), data_template.size());
        if (auto spent = spend_text(size); !spent) return spent;
        const auto data = generated_lexer_.split(generated_);
        if (!data) return fail(data.error());
        return emit(*owner, head, *data);
    }

    Result emit(NameView owner, const RecordHead& head, Tokens data) {
        if (auto parsed = parse_rdata(head.type, data, names_.origin, rdata_); !parsed) {
            position_.line += parsed.error().line;
            return fail(std::move(parsed.error().cause));
        }
        const auto ttl = ttl_for(head);
        if (!ttl) return fail("the record has no TTL, and no $TTL comes before it");
        if (++records_ > limits_.records) {
            return fail(fmt::format("there are more records than the limit of {}", limits_.records));
        }
        // A few characters can stand for a long name or bitmap, so the text's size does not bound this.
        data_size_ += rdata_.size();
        if (data_size_ > limits_.size) {
            return fail(fmt::format("the record data is larger than the limit of {} bytes", limits_.size));
        }
        const RecordView record{owner, head.type, *ttl, rdata_};
        if (!default_ttl_ && (head.ttl || inherited_ttl_.get())) inherited_ttl_.follow(record);
        if (auto taken = sink_(record, position_); !taken) return fail(std::move(taken.error()));
        return {};
    }

    // Its own, else $TTL (RFC 2308), else the last one given (RFC 1035). An SOA with none of these
    // sets the default from its minimum field, as it did before RFC 2308.
    std::optional<std::uint32_t> ttl_for(const RecordHead& head) {
        if (head.ttl) return in_range(*head.ttl);
        if (default_ttl_) return default_ttl_;
        if (inherited_ttl_.get()) return inherited_ttl_.get();
        if (head.type == RrType::soa) return default_ttl_ = in_range(SoaView{rdata_}.minimum());
        return options_.default_ttl;
    }

    [[nodiscard]] std::uint32_t in_range(std::uint32_t ttl) const {
        if (ttl <= max_record_ttl) return ttl;
        warn(fmt::format("the TTL {} is above {}, and is taken as 0", ttl, max_record_ttl));
        return 0;
    }

    Result spend_text(std::size_t size) {
        text_size_ += size;
        // The last line is counted with an ending, which it may lack.
        if (text_size_ - 1 <= limits_.size) return {};
        return fail(fmt::format("the text is larger than the limit of {} bytes", limits_.size));
    }

    void warn(std::string cause) const {
        if (options_.warn) options_.warn(position_.error(std::move(cause)));
    }

    // `cause` is a literal.
    void warn_once(std::string_view cause) {
        if (warnings_given_.insert(cause).second) warn(std::string{cause});
    }

    [[nodiscard]] Result fail(std::string cause) const {
        return std::unexpected(position_.error(std::move(cause)));
    }

    const MasterFileOptions& options_;
    const MasterFileLimits& limits_;
    const RecordSink& sink_;

    Position position_;  // where the current entry begins
    CurrentNames names_;
    std::optional<std::uint32_t> default_ttl_;
    InheritedTtl inherited_ttl_;
    std::vector<std::string> open_files_;
    std::set<std::string_view> warnings_given_;

    std::uint64_t text_size_ = 0;
    std::uint64_t data_size_ = 0;
    std::uint64_t records_ = 0;
    std::uint64_t generated_records_ = 0;
    std::size_t included_files_ = 0;

    Buffer rdata_;
    std::string dotless_origin_;  // as the SOA's owner was written, if so
    std::string generated_;
    Lexer generated_lexer_;
};

}  // namespace

Result read_master_file(Input input, const MasterFileOptions& options, const RecordSink& sink) {
    return MasterFileParser{options, sink}.read_file(std::move(input));
}

std::expected<std::vector<RRset>, TextError> read_rrsets(Input input, const MasterFileOptions& options) {
    std::vector<RRset> rrsets;
    auto read =
        read_master_file(std::move(input), options, [&](const RecordView& record, Position) -> OrCause<> {
            const auto added = add_record(rrsets, record);
            if (!added) return std::unexpected(std::string{to_text(added.error())});
            return {};
        });
    if (!read) return std::unexpected(std::move(read.error()));
    return rrsets;
}

}  // namespace graftd::dns
