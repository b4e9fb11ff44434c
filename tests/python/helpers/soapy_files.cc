// SPDX-License-Identifier: GPL-3.0-or-later
// A SoapySDR driver whose radio is a folder, which JADCE_TEST_RADIO names. Channel n
// receives rx<n>.cf32, and then zeros. It transmits to tx.cf32, and notes all else in
// log.txt.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <thread>

namespace {

using sample = std::complex<float>;

class file_radio final : public SoapySDR::Device
{
public:
    explicit file_radio(const SoapySDR::Kwargs& arguments)
        : d_folder(std::getenv("JADCE_TEST_RADIO")), d_log(d_folder + "/log.txt")
    {
        if (arguments.count("overflow") > 0) {
            d_overflow = std::stol(arguments.at("overflow"));
        }
        // Like a HackRF, it has whole MS/s only.
        for (const double rate : { 1e6, 2e6, 4e6, 8e6 }) {
            d_rates.emplace_back(rate, rate);
        }
        if (arguments.at("driver") == "rtlsdr") {
            d_rates = { { 0.9e6, 3.2e6 } };
        }
    }

    size_t getNumChannels(int /*way*/) const override { return 2; }
    SoapySDR::RangeList getSampleRateRange(int /*way*/, size_t /*channel*/) const override
    {
        return d_rates;
    }
    void setSampleRate(int /*way*/, size_t /*channel*/, double rate) override
    {
        d_log << "rate " << (d_rate = rate) << std::endl;
    }
    double getSampleRate(int /*way*/, size_t /*channel*/) const override { return d_rate; }

    void setFrequency(int /*way*/,
                      size_t /*channel*/,
                      double hz,
                      const SoapySDR::Kwargs& /*more*/) override
    {
        d_log << "frequency " << (d_frequency = std::clamp(hz, 1e6, 6e9)) << std::endl;
    }
    double getFrequency(int /*way*/, size_t /*channel*/) const override
    {
        return d_frequency;
    }

    std::vector<std::string> listGains(int /*way*/, size_t /*channel*/) const override
    {
        return { "VGA", "AMP", "TUNER" };
    }
    SoapySDR::Range getGainRange(int /*way*/,
                                 size_t /*channel*/,
                                 const std::string& /*name*/) const override
    {
        return { 0, 50 };
    }
    SoapySDR::Range getGainRange(int /*way*/, size_t /*channel*/) const override
    {
        return { 0, 50 };
    }
    void setGain(int /*way*/, size_t /*channel*/, double gain) override
    {
        d_log << "gain " << gain << std::endl;
    }

    SoapySDR::Stream* setupStream(int way,
                                  const std::string& /*format*/,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs& /*more*/) override
    {
        if (way == SOAPY_SDR_TX) {
            d_sent.open(d_folder + "/tx.cf32", std::ios::binary);
        }
        for (const size_t channel : channels) {
            d_heard.emplace_back(d_folder + "/rx" + std::to_string(channel) + ".cf32",
                                 std::ios::binary);
        }
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }
    void closeStream(SoapySDR::Stream* /*stream*/) override { d_sent.close(); }

    int readStream(SoapySDR::Stream* stream,
                   void* const* buffers,
                   size_t count,
                   int& /*flags*/,
                   long long& /*time*/,
                   long /*timeout*/) override
    {
        count = std::min(count, getStreamMTU(stream));
        const auto bytes = static_cast<std::streamsize>(count * sizeof(sample));
        for (size_t channel = 0; channel < d_heard.size(); ++channel) {
            std::fill_n(static_cast<sample*>(buffers[channel]), count, 0);
            d_heard[channel].read(static_cast<char*>(buffers[channel]), bytes);
        }
        const bool is_lost =
            d_done <= d_overflow && d_overflow < d_done + static_cast<long>(count);
        pace(count);
        return is_lost ? SOAPY_SDR_OVERFLOW : static_cast<int>(count);
    }

    int writeStream(SoapySDR::Stream* /*stream*/,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long /*time*/,
                    long /*timeout*/) override
    {
        d_sent.write(static_cast<const char*>(buffers[0]),
                     static_cast<std::streamsize>(count * sizeof(sample)));
        pace(count);
        if ((flags & SOAPY_SDR_END_BURST) != 0) {
            d_log << "end " << d_done << std::endl;
        }
        return static_cast<int>(count);
    }

private:
    void pace(size_t count)
    {
        d_done += static_cast<long>(count);
        std::this_thread::sleep_for(
            std::chrono::duration<double>(static_cast<double>(count) / d_rate));
    }

    const std::string d_folder;
    std::ofstream d_log, d_sent;
    std::vector<std::ifstream> d_heard;
    SoapySDR::RangeList d_rates;
    double d_rate = 1e6;
    double d_frequency = 0;
    long d_overflow = -1; //!< the buffer that holds this sample is lost
    long d_done = 0;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs& given) { return { given }; }
SoapySDR::Device* make(const SoapySDR::Kwargs& given) { return new file_radio(given); }

// It also stands in for the examples' radios, whose own drivers are never loaded.
const SoapySDR::Registry files("files", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry hackrf("hackrf", find, make, SOAPY_SDR_ABI_VERSION);
const SoapySDR::Registry rtlsdr("rtlsdr", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
