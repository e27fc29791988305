#pragma once

#include <cstddef>

namespace graftd::test {

// How often the calling thread has used operator new.
[[nodiscard]] std::size_t allocation_count() noexcept;

}  // namespace graftd::test
