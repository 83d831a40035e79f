#include "runtime/context.hpp"

#include <fcntl.h>
#include <unistd.h>

namespace dspatch::runtime {

Doorbell::~Doorbell() {
    if (readEnd >= 0) {
        ::close(readEnd);
        ::close(writeEnd);
    }
}

int Doorbell::descriptor() {
    if (readEnd < 0) {
        std::array<int, 2> ends{};
        if (::pipe(ends.data()) != 0)
            throw std::system_error(errno, std::generic_category(), "cannot make a pipe");
        for (const int end : ends) {
            ::fcntl(end, F_SETFL, O_NONBLOCK);
            ::fcntl(end, F_SETFD, FD_CLOEXEC);
        }
        readEnd = ends[0];
        writeEnd = ends[1];
        if (hasRung)
            wake();
    }
    return readEnd;
}

bool Doorbell::answer() {
    std::array<char, 16> bytes{};
    while (readEnd >= 0 && ::read(readEnd, bytes.data(), bytes.size()) > 0) {
    }
    return hasRung.exchange(false);
}

void Doorbell::ring() noexcept {
    if (!hasRung.exchange(true))
        wake();
}

void Doorbell::wake() noexcept {
    // A pipe too full to take the byte is readable already.
    if (const int end = writeEnd.load(); end >= 0)
        std::ignore = ::write(end, "", 1);
}

} // namespace dspatch::runtime
