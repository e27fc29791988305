// The rules that the operator has given by command, which win over every list. A plain value; a lookup
// neither waits nor allocates.
//
// Its state file, of kind "rules", has a block for each: name | allows (u8) | its view's name, if any.
#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <vector>

#include "dns/store/state_file.hpp"
#include "dns/wire/name_key.hpp"

namespace graftd::dns {

// For a name and all below it.
struct OwnRule {
    Name name;
    std::string view;  // empty for all clients
    bool allows = false;
};

class OwnRules {
public:
    static constexpr std::size_t max_rules = 10'000;
    static constexpr std::string_view list_name = "graftctl";  // where a message names a list

    // It takes the place of any for the same name and view.
    void set(const OwnRule& rule);
    // Says whether there was one.
    bool remove(NameView name, std::string_view view);

    [[nodiscard]] std::size_t size() const noexcept { return size_; }
    // In canonical order.
    [[nodiscard]] std::vector<OwnRule> all() const;
    // The one with the longest name, and of two such the view's own. Null if there is none.
    [[nodiscard]] const OwnRule* match(const NameKey& key, std::string_view view) const noexcept;

    [[nodiscard]] Stored<void> save(const std::filesystem::path& path) const;
    // A missing file has no rules.
    [[nodiscard]] static Stored<OwnRules> load(const std::filesystem::path& path);

private:
    struct KeyHash {
        using is_transparent = void;
        std::size_t operator()(std::string_view key) const noexcept {
            return std::hash<std::string_view>{}(key);
        }
    };

    boost::unordered_flat_map<std::string, std::vector<OwnRule>, KeyHash, std::equal_to<>> by_key_;
    std::size_t size_ = 0;
};

}  // namespace graftd::dns
