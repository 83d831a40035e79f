// Real-time scheduling of threads.
#pragma once

#include <pthread.h>

namespace dspatch {

/// 0 if the thread has none.
inline int realTimePriorityOf(pthread_t thread) {
    int policy = 0;
    sched_param given{};
    const bool isKnown = pthread_getschedparam(thread, &policy, &given) == 0;
    return isKnown && policy != SCHED_OTHER ? given.sched_priority : 0;
}

/// Says whether the system allowed it.
inline bool setRealTimePriority(pthread_t thread, int priority) {
    sched_param wanted{};
    wanted.sched_priority = priority;
    return pthread_setschedparam(thread, SCHED_FIFO, &wanted) == 0;
}

/// Gives this thread a real-time priority for as long as it lives. 0 changes nothing.
class BorrowedPriority {
public:
    explicit BorrowedPriority(int wanted) : priority(wanted) {
        isRaised = priority > 0 && pthread_getschedparam(pthread_self(), &policy, &before) == 0 &&
                   setRealTimePriority(pthread_self(), priority);
    }
    BorrowedPriority(const BorrowedPriority&) = delete;
    BorrowedPriority& operator=(const BorrowedPriority&) = delete;
    ~BorrowedPriority() {
        if (isRaised)
            pthread_setschedparam(pthread_self(), policy, &before);
    }

    bool isGranted() const { return priority <= 0 || isRaised; }

private:
    int priority;
    int policy = 0;
    sched_param before{};
    bool isRaised = false;
};

} // namespace dspatch
