# SPDX-License-Identifier: GPL-3.0-or-later
# CPack adds a postrm that calls ldconfig, and dpkg keeps a removed package on its books while
# it has one. Our trigger does that job, so the script goes.
foreach(package IN LISTS CPACK_PACKAGE_FILES)
    execute_process(COMMAND dpkg-deb --raw-extract "${package}" "${package}.tree"
        COMMAND_ERROR_IS_FATAL ANY)
    file(REMOVE "${package}.tree/DEBIAN/postrm")
    execute_process(COMMAND dpkg-deb --root-owner-group --build "${package}.tree" "${package}"
        COMMAND_ERROR_IS_FATAL ANY)
    file(REMOVE_RECURSE "${package}.tree")
endforeach()
