// A borrowed callable, for passing a lambda down without allocating. It must not outlive the lambda.
#pragma once

#include <concepts>
#include <memory>
#include <type_traits>
#include <utility>

namespace graftd::trie {

template <typename Signature>
class FunctionRef;

template <typename Result, typename... Arguments>
class FunctionRef<Result(Arguments...)> {
public:
    FunctionRef() noexcept = default;

    template <typename Callable>
        requires(!std::same_as<Callable, FunctionRef> &&
                 std::is_invocable_r_v<Result, const Callable&, Arguments...>)
    FunctionRef(const Callable& callable) noexcept
        : callable_{std::addressof(callable)}, call_{[](const void* erased, Arguments... arguments) {
              return static_cast<Result>(
                  (*static_cast<const Callable*>(erased))(std::forward<Arguments>(arguments)...));
          }} {}

    explicit operator bool() const noexcept { return call_ != nullptr; }
    Result operator()(Arguments... arguments) const {
        return call_(callable_, std::forward<Arguments>(arguments)...);
    }

private:
    const void* callable_ = nullptr;
    Result (*call_)(const void*, Arguments...) = nullptr;
};

}  // namespace graftd::trie
