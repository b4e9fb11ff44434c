// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_jadce_EXPORTS
#define JADCE_API __GR_ATTR_EXPORT
#else
#define JADCE_API __GR_ATTR_IMPORT
#endif
