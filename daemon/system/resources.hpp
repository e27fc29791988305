// What the system grants this process.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>

namespace graftd::daemon {

// How many threads can run at once, by the affinity mask and the cgroup's quota. At least one.
[[nodiscard]] unsigned usable_cpus();

// The tightest CPU quota of the cgroup and its ancestors, rounded up to whole CPUs. `membership` is a file
// like /proc/self/cgroup, and `mount` is where the hierarchies lie. Versions 1 and 2 are understood.
[[nodiscard]] std::optional<unsigned> cgroup_cpu_quota(const std::filesystem::path& membership,
                                                       const std::filesystem::path& mount);

// Raises the limit on open files as far as is allowed, and returns it.
std::size_t raise_descriptor_limit() noexcept;

// Makes the calling thread give way to the others.
void lower_thread_priority() noexcept;

// Keeps the allocator from holding on to the large buffers of a load or a dump.
void tune_allocator() noexcept;

// Hands the allocator's free pages back to the system.
void release_free_memory() noexcept;

[[nodiscard]] std::size_t resident_bytes();

}  // namespace graftd::daemon
