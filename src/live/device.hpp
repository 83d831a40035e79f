// A sound card or server, through PortAudio.
#pragma once

#include "live/stage.hpp"

#include <pthread.h>

namespace dspatch::live {

/// One line for each device, with the default marked.
std::vector<std::string> listAudioDevices();

class Device {
public:
    struct Wish {
        std::string name; ///< A number from the list, or part of a name. Empty takes the default.
        DeviceFormat format;
        std::size_t block =
            0; ///< Frames that the device should hold at least twice; 0 is as few as it likes.
    };

    /// Opens it as near to the wish as it allows. Throws PatchError for an unknown name, or else RunError.
    explicit Device(const Wish& wish);
    Device(const Device&) = delete;
    Device& operator=(const Device&) = delete;
    ~Device();

    const std::string& name() const { return title; }
    const DeviceFormat& format() const { return granted; }
    double latencySeconds() const;

    /// The stage must last until `stop` or `abandon`. Throws RunError.
    void start(Stage& stage);
    bool isRunning() const;
    bool isInCallback() const;
    /// Once there has been a callback.
    pthread_t callbackThread() const;
    /// Lets what it holds play out.
    void stop();
    /// For a device that is lost: PortAudio may hang on closing that, so it stays open, but calls nothing.
    void abandon();

private:
    struct Link;
    class System;

    std::unique_ptr<System> system;
    std::unique_ptr<Link> link;
    std::string title;
    DeviceFormat granted;
    void* stream = nullptr;
};

} // namespace dspatch::live
