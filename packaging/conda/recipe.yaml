# SPDX-License-Identifier: GPL-3.0-or-later
# rattler-build build --experimental -r packaging/conda -c conda-forge
# The flag lets the recipe read the version from CMakeLists.txt.
context:
  project: ${{ load_from_file("../../CMakeLists.txt") | split("project(gr-jadce VERSION ") | last }}
  version: ${{ project | split(" ") | first }}

package:
  name: gnuradio-jadce
  version: ${{ version }}

source:
  path: ../..

build:
  number: 0
  skip: not linux
  script:
    - >-
      cmake -S . -B build-conda -G Ninja ${CMAKE_ARGS} -Wno-dev -DBUILD_TESTING=OFF
      -DJADCE_UNITY=ON -DJADCE_PYTHON="$PYTHON" -DCMAKE_INSTALL_PREFIX="$PREFIX"
    - cmake --build build-conda -j "$CPU_COUNT"
    # The other component is an uninstaller, whose job is conda's.
    - cmake --install build-conda --component Unspecified

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - cmake >=3.19
    - ninja
    - pkg-config
  host:
    - gnuradio-core 3.10.*
    - python
    - numpy
    - eigen >=3.4
    - fftw
    - fmt
    - gmp
    - libboost-devel
    - libhwy
    - pybind11 !=3.0.2  # as GNU Radio's own recipe has it
    # The blocks derive from GNU Radio's classes, so both need one ABI of pybind11.
    - pybind11-abi
    - spdlog
    - volk
  run:
    - python
    - matplotlib-base
    - pyyaml
    - pyzmq
    - scipy
    - tqdm

tests:
  - python:
      imports: [gnuradio.jadce]
      pip_check: false
  - script:
      - jadce --version | grep -Fx "jadce ${{ version }}"
      - jadce demo
      - jadce demo --packets
  - package_contents:
      include: [gnuradio/jadce/ep_solver.h]
      files: [share/gnuradio/grc/blocks/jadce_ep_estimator.block.yml]

about:
  summary: Activity detection and channel estimation for grant-free random access in GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
