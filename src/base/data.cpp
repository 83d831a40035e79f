#include <dspatch/data.hpp>

namespace dspatch {

Data::Data(std::initializer_list<std::pair<std::string, Data>> entries) : kind(Kind::map) {
    for (const auto& [name, value] : entries)
        add(name, value);
}

Data Data::list(std::vector<Data> items) {
    Data made;
    made.kind = Kind::list;
    made.items = std::move(items);
    return made;
}

Data Data::map() {
    Data made;
    made.kind = Kind::map;
    return made;
}

const Data* Data::find(std::string_view wanted) const {
    if (isMap())
        for (const Data& item : items)
            if (item.key == wanted)
                return &item;
    return nullptr;
}

Data& Data::add(std::string newKey, Data value) {
    kind = Kind::map;
    value.key = std::move(newKey);
    return items.emplace_back(std::move(value));
}

Data& Data::set(const std::string& newKey, Data value) {
    value.key = newKey;
    for (Data& item : items)
        if (item.key == newKey)
            return item = std::move(value);
    return add(newKey, std::move(value));
}

} // namespace dspatch
