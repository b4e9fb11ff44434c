# SPDX-License-Identifier: GPL-3.0-or-later
# As conda-forge builds GNU Radio 3.10.12.
c_compiler_version: ["14"]
cxx_compiler_version: ["14"]
c_stdlib: [sysroot]
c_stdlib_version: ["2.17"]
python: ["3.12.* *_cpython"]
