#include "daemon/system/resources.hpp"

#include <malloc.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <thread>

namespace graftd::daemon {
namespace {

namespace fs = std::filesystem;

// No limit is spelt "max" in version 2, which fails to read, and -1 in version 1.
std::optional<unsigned> quota_in(const fs::path& group) {
    long quota = 0;
    long period = 0;
    if (std::ifstream unified{group / "cpu.max"}; unified) {
        unified >> quota >> period;
    } else {
        std::ifstream{group / "cpu.cfs_quota_us"} >> quota;
        std::ifstream{group / "cpu.cfs_period_us"} >> period;
    }
    if (quota <= 0 || period <= 0) return std::nullopt;
    return static_cast<unsigned>((quota + period - 1) / period);
}

}  // namespace

std::optional<unsigned> cgroup_cpu_quota(const fs::path& membership, const fs::path& mount) {
    std::optional<unsigned> tightest;
    std::ifstream lines{membership};
    std::string id;
    std::string controllers;
    std::string path;
    while (std::getline(lines, id, ':') && std::getline(lines, controllers, ':') &&
           std::getline(lines, path)) {
        if (!controllers.empty() && !(',' + controllers + ',').contains(",cpu,")) continue;
        for (fs::path group = fs::path{path}.relative_path();; group = group.parent_path()) {
            if (const auto quota = quota_in(mount / controllers / group)) {
                tightest = std::min(*quota, tightest.value_or(*quota));
            }
            if (group.empty()) break;
        }
    }
    return tightest;
}

unsigned usable_cpus() {
    cpu_set_t mask;
    const unsigned cpus = ::sched_getaffinity(0, sizeof mask, &mask) == 0
                              ? static_cast<unsigned>(CPU_COUNT(&mask))
                              : std::thread::hardware_concurrency();
    return std::max(1U,
                    std::min(cpus, cgroup_cpu_quota("/proc/self/cgroup", "/sys/fs/cgroup").value_or(cpus)));
}

std::size_t raise_descriptor_limit() noexcept {
    rlimit limit{};
    ::getrlimit(RLIMIT_NOFILE, &limit);
    const rlimit raised{.rlim_cur = limit.rlim_max, .rlim_max = limit.rlim_max};
    return ::setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

void lower_thread_priority() noexcept {
    // A quarter of a core beside a busy reader: a load must still finish, and its read sections end.
    constexpr int niceness = 5;
    const sched_param none{};
    ::sched_setscheduler(0, SCHED_BATCH, &none);
    ::setpriority(PRIO_PROCESS, ::gettid(), niceness);
}

void tune_allocator() noexcept {
#ifdef __GLIBC__
    // Left alone, both grow with the largest block that was freed, to 32 and 64 MiB.
    constexpr int threshold = 1 << 20;
    ::mallopt(M_MMAP_THRESHOLD, threshold);
    ::mallopt(M_TRIM_THRESHOLD, threshold);
#endif
}

void release_free_memory() noexcept {
#ifdef __GLIBC__
    ::malloc_trim(0);
#endif
}

std::size_t resident_bytes() {
    std::size_t mapped_pages = 0;
    std::size_t resident_pages = 0;
    std::ifstream{"/proc/self/statm"} >> mapped_pages >> resident_pages;
    return resident_pages * ::sysconf(_SC_PAGESIZE);
}

}  // namespace graftd::daemon
