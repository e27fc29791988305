// Chooses how much of a name to show each zone on the way down (RFC 9156).
#pragma once

#include <algorithm>

#include "dns/wire/rrset.hpp"

namespace graftd::dns {

class Minimiser {
public:
    static constexpr std::size_t max_steps = 10;
    static constexpr std::size_t single_label_steps = 4;

    Minimiser(const Question& question, bool enabled) noexcept : question_{question}, enabled_{enabled} {}

    // The question for the servers of `zone`, which are known to hold the name's last `known_labels` labels.
    [[nodiscard]] Question next(NameView zone, std::size_t known_labels) noexcept {
        const std::size_t all_labels = question_.name.label_count();
        if (!enabled_ || known_labels >= all_labels || steps_ == max_steps) return question_;
        if (is_registered_domain(zone, known_labels)) return question_;

        const std::size_t spread = (all_labels - known_labels) / (max_steps - steps_);
        const std::size_t labels =
            known_labels + (steps_ < single_label_steps ? 1 : std::max<std::size_t>(spread, 1));
        ++steps_;
        return labels == all_labels ? question_ : Question{question_.name.suffix(labels), RrType::a};
    }

    // Some servers cannot cope with a part of the name.
    void give_up() noexcept { enabled_ = false; }

private:
    // Whether the zone is at or below a registered domain, from whose holder there is little left to hide.
    [[nodiscard]] static bool is_registered_domain(NameView zone, std::size_t known_labels) noexcept {
        if (zone.label_count() < 2) return false;
        const Name top = lower_case(zone.suffix(1));
        const std::string_view label = as_text(top.first_label());
        if (label == "arpa") return false;  // it has registries at any depth
        // Countries have registries below the top, such as com.au. One of those would have delegated the next
        // label.
        const bool is_country = label.size() == 2 || label.starts_with("xn--");
        return !is_country || known_labels > zone.label_count();
    }

    const Question& question_;
    bool enabled_;
    std::size_t steps_ = 0;
};

}  // namespace graftd::dns
