// The records of one name while a change works on them. The rules among them are checked only afterwards,
// so a change may pass through states that no zone could hold.
#pragma once

#include "dns/zone/zone_change.hpp"

namespace graftd::dns {

class NameRecords {
public:
    struct Entry {
        Buffer rdata;
        std::size_t line = 0;  // of the step that added it; 0 if it was there before
        bool required = false;
    };

    // The signatures of each type are a set of their own.
    struct Set {
        RrType type{};
        RrType stored_type{};
        std::uint32_t ttl = 0;
        std::vector<Entry> entries;  // never empty
    };

    // A record with another TTL counts as both.
    struct Difference {
        std::size_t added = 0;
        std::size_t deleted = 0;
    };

    explicit NameRecords(NameView owner) noexcept : owner_{owner} {}

    // For what the name holds to begin with.
    void load(const RecordView& record);

    // The record's TTL becomes that of its whole set. False if the name has grown past all reason.
    [[nodiscard]] bool add(const RecordView& record, std::size_t line);
    // Each says whether there was anything to erase.
    bool erase(const RecordView& record);
    bool erase(RrType type);
    bool erase_all_but(std::span<const RrType> kept);

    [[nodiscard]] bool has(RrType type) const noexcept;
    // Marks a record, if it is there.
    [[nodiscard]] bool require(const RecordView& record);
    // Clears the marks. Gives the type of a set in which only some records had one.
    [[nodiscard]] std::optional<RrType> take_partly_required() noexcept;

    [[nodiscard]] NameView owner() const noexcept { return owner_; }
    [[nodiscard]] std::span<const Set> sets() const noexcept { return sets_; }
    [[nodiscard]] std::size_t count() const noexcept;
    // From what was loaded.
    [[nodiscard]] Difference difference() const;

private:
    [[nodiscard]] std::vector<Set>::iterator find_set(const RecordView& record) noexcept;
    Set& set_for(const RecordView& record);

    Name owner_;
    std::vector<Set> sets_;
    std::vector<std::string> loaded_;
};

// All that tells a record from the others of its name, its TTL included.
[[nodiscard]] std::string record_identity(const RecordView& record);

}  // namespace graftd::dns
