# SPDX-License-Identifier: GPL-3.0-or-later
# The Debian package: ./run deb, or cpack in a build configured for the prefix /usr.

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};${PROJECT_NAME};Unspecified;/")
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_CONTACT "The gr-jadce developers")
set(CPACK_PACKAGE_DESCRIPTION
    "Blocks, a C++ library, a Python module and the jadce command for grant-free
random access: an expectation-propagation estimator, its state evolution, and
replica analysis.")

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# The extension loads in one minor version of Python only.
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    gnuradio "python3 (>= ${python_version}~)" "python3 (<< ${python_version}.99)"
    python3-numpy python3-scipy python3-yaml python3-matplotlib python3-tqdm python3-zmq)
list(JOIN CPACK_DEBIAN_PACKAGE_DEPENDS ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuradio-dev, libeigen3-dev, pkg-config")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS python3-distributed)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA postinst prerm triggers)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_LIST_DIR}/debian/)
set(CPACK_POST_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/debian/drop_postrm.cmake)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
