// The files that Assimp reads. Some of its readers ask for more for ever when a file has been cut short.
#pragma once

#include "apart.hpp"

#include <assimp/DefaultIOSystem.h>
#include <assimp/IOStream.hpp>
#include <memory>
#include <stdexcept>

namespace room {

class EndingStream final : public Assimp::IOStream {
public:
    explicit EndingStream(Assimp::IOStream* opened) : file(opened) {}

    std::size_t Read(void* into, std::size_t size, std::size_t count) override {
        const std::size_t read = file->Read(into, size, count);
        if (read == 0 && size * count > 0 && ++emptyReads > mostEmptyReads)
            throw std::runtime_error("the file ends too soon");
        return read;
    }

    std::size_t Write(const void*, std::size_t, std::size_t) override { return 0; }
    aiReturn Seek(std::size_t offset, aiOrigin origin) override { return file->Seek(offset, origin); }
    std::size_t Tell() const override { return file->Tell(); }
    std::size_t FileSize() const override { return file->FileSize(); }
    void Flush() override {}

private:
    static constexpr int mostEmptyReads = 8;

    std::unique_ptr<Assimp::IOStream> file;
    int emptyReads = 0;
};

class ModelFiles final : public Assimp::DefaultIOSystem {
public:
    explicit ModelFiles(const Allow& limits) : allow(limits) {}

    Assimp::IOStream* Open(const char* name, const char* mode) override {
        Assimp::IOStream* opened = DefaultIOSystem::Open(name, mode);
        if (opened == nullptr)
            return nullptr;
        allow(opened->FileSize());
        return new EndingStream(opened);
    }

private:
    const Allow& allow;
};

} // namespace room
