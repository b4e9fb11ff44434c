// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <memory>
#include <mutex>
#include <vector>

namespace gr::jadce {

/*!
 * Finds an object again while someone still holds it.
 *
 * Companion builds a new model at each move of a slider. Sharing the old one's pilots
 * spares the stream a decomposition.
 */
template <typename Item>
class shelf
{
public:
    //! An item on the shelf that equals `fresh`, or else `fresh`, which joins them.
    std::shared_ptr<const Item> share(std::shared_ptr<const Item> fresh)
    {
        const std::lock_guard lock(d_mutex);
        d_items.erase(std::remove_if(d_items.begin(),
                                     d_items.end(),
                                     [](const auto& item) { return item.expired(); }),
                      d_items.end());
        for (const auto& entry : d_items) {
            if (auto item = entry.lock(); item && *item == *fresh) {
                return item;
            }
        }
        d_items.emplace_back(fresh);
        return fresh;
    }

private:
    std::mutex d_mutex;
    std::vector<std::weak_ptr<const Item>> d_items;
};

} // namespace gr::jadce
