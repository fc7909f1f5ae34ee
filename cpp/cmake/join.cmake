# Much of a source's time goes on the headers and templates that it shares with its neighbours, so
# each folder compiles as one source, with those inside it. The joined file names them by relative
# paths, unlike CMake's unity build, so that a compiler cache serves every copy of the tree.

# These, the deepest first, compile apart from the folders around them. `.ci/tidy` reads this line.
set(joined_apart contracts/program models/diffusion pricing/whole/several pricing/whole targets/tables)

# Replaces a list of sources under `root`, which must be on the include path, by the joined ones.
# A third argument ends their names, to tell two lists from one folder apart.
function(join_by_folder list root)
  if(NOT COAREA_JOIN)
    return()
  endif()
  list(JOIN joined_apart "|" apart)
  set(folders "")
  foreach(source IN LISTS ${list})
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR}/${root} ${source})
    set(folder ${root})
    if(name MATCHES "^(${apart}|[^/]+)/")
      string(APPEND folder /${CMAKE_MATCH_1})
    endif()
    string(MAKE_C_IDENTIFIER ${folder}${ARGN} folder)
    list(APPEND folders ${folder})
    string(APPEND text_${folder} "#include \"${name}\"\n")
  endforeach()
  list(REMOVE_DUPLICATES folders)
  set(joined "")
  foreach(folder IN LISTS folders)
    file(CONFIGURE OUTPUT joined/${folder}.cpp CONTENT "${text_${folder}}")
    list(APPEND joined ${PROJECT_BINARY_DIR}/joined/${folder}.cpp)
  endforeach()
  set(${list} ${joined} PARENT_SCOPE)
endfunction()
