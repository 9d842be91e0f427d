api = custom_target(
  input: 'cython_api.pyx',
  output: 'cython_api.c',
  depend_files: [headers, 'cython_api.pxd'],
  command: [cython, cython_args, '--module-name', 'gravpso.cython_api', '@INPUT@', '-o', '@OUTPUT@'],
)
py.extension_module('cython_api', api, c_args: c_args, kwargs: extension, subdir: 'gravpso')
