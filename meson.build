project(
  'gravpso',
  'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=1.3',
  default_options: ['buildtype=release'],
)

cc = meson.get_compiler('c')
py = import('python').find_installation(pure: false)
extension = {
  'dependencies': cc.find_library('m', required: false),
  'include_directories': include_directories('gravpso/_core'),
  'limited_api': '3.11',
  'install': true,
}

subdir('gravpso/_core')
subdir('gravpso')

py.install_sources('_gravpso_command.py')
install_subdir('gravpso', install_dir: py.get_install_dir(), install_tag: 'python-runtime',
  exclude_files: private_sources + ['meson.build', 'cython_api.pyx'],
)
