// The resolver's coroutines. They run on one thread, and know nothing of its event loop.
#pragma once

#include <coroutine>
#include <exception>
#include <functional>
#include <optional>
#include <utility>

namespace graftd::dns {

// Starts when it is awaited or started. Destroying it cancels it, with all that it is waiting for.
template <typename T>
class [[nodiscard]] Task {
public:
    struct promise_type;
    using Handle = std::coroutine_handle<promise_type>;

    struct promise_type {
        std::optional<T> value;
        std::exception_ptr exception;
        std::coroutine_handle<> awaiter;
        std::function<void()> on_done;

        struct Finish : std::suspend_always {
            std::coroutine_handle<> await_suspend(Handle done) noexcept {
                if (done.promise().awaiter) return done.promise().awaiter;
                const auto callback = std::move(done.promise().on_done);  // it may destroy this frame
                callback();
                return std::noop_coroutine();
            }
        };

        // Without these, the compiler frees a frame with no word of its size.
        static void* operator new(std::size_t size) { return ::operator new(size); }
        static void operator delete(void* frame, std::size_t size) noexcept {
            ::operator delete(frame, size);
        }

        Task get_return_object() noexcept { return Task{Handle::from_promise(*this)}; }
        std::suspend_always initial_suspend() noexcept { return {}; }
        Finish final_suspend() noexcept { return {}; }
        void return_value(T result) { value.emplace(std::move(result)); }
        void unhandled_exception() noexcept { exception = std::current_exception(); }
    };

    Task() noexcept = default;
    Task(Task&& other) noexcept : handle_{std::exchange(other.handle_, {})} {}
    Task& operator=(Task&& other) noexcept {
        std::swap(handle_, other.handle_);
        return *this;
    }
    ~Task() {
        if (handle_) handle_.destroy();
    }

    // Runs it with no coroutine waiting. `on_done` may be called before this returns, may destroy the
    // task, and must not throw.
    void start(std::function<void()> on_done) {
        const Handle handle = handle_;
        handle.promise().on_done = std::move(on_done);
        handle.resume();
    }
    [[nodiscard]] bool is_running() const noexcept { return handle_ && !handle_.done(); }
    // Once it is done. Throws what the coroutine threw.
    [[nodiscard]] T result() {
        if (handle_.promise().exception) std::rethrow_exception(handle_.promise().exception);
        return std::move(*handle_.promise().value);
    }

    [[nodiscard]] bool await_ready() const noexcept { return false; }
    Handle await_suspend(std::coroutine_handle<> awaiter) noexcept {
        handle_.promise().awaiter = awaiter;
        return handle_;
    }
    T await_resume() { return result(); }

private:
    explicit Task(Handle handle) noexcept : handle_{handle} {}

    Handle handle_;
};

}  // namespace graftd::dns
