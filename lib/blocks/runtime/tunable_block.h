// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/runtime/pmt_dict.h"
#include <gnuradio/jadce/model_block.h>
#include <functional>
#include <mutex>

namespace gr::jadce {

//! All that can change while a block runs. A frame is handled under one such value.
struct block_settings {
    system_model model;
    double threshold = 0.5;
    double false_alarm_rate = 0;
    std::uint64_t changed = 0; //!< the stamp of the last change of the model; 0 if none

    void set_model(const system_model& next);
    void set_threshold(double next);
    void set_false_alarm_rate(double next);
};

//! A message on a `command` port. Throws unless it has only these keys, with real values.
pmt_dict parse_command(const pmt::pmt_t& message, const std::vector<std::string>& keys);

//! The setters and the `command` port of a model_block.
class tunable_block : virtual public model_block
{
public:
    system_model model() const override { return settings()->model; }
    void set_model(const system_model& model) override;
    void set_activity(const per_device& activity) override;
    void set_snr_db(double snr_db) override;
    void set_bits(int bits) override;

protected:
    explicit tunable_block(block_settings first);

    //! Never waits for a change in progress.
    std::shared_ptr<const block_settings> settings() const;
    //! Applies `edit` to a copy, which takes over unless it throws.
    void change(const std::function<void(block_settings&)>& edit);
    //! Runs on the changing thread before the new settings take over. It may throw.
    virtual void adopt(const block_settings& /*next*/) {}
    //! Acts on a message of the `command` port, or throws.
    virtual void obey(const pmt::pmt_t& message);

private:
    std::mutex d_change_mutex;
    std::shared_ptr<const block_settings> d_settings;
};

} // namespace gr::jadce
